// The hold queue: packets that wait for a handover.
//
// Each policy's packets stand in a line. When the policy stops waiting they go through the pipeline
// again, in order, at twice the rate at which they came. Later packets join the line until it has
// caught up. The queue keeps copies, so a hold takes no packet buffers from the ports.
#pragma once

#include <vector>

#include "stages/common/context.hpp"
#include "stages/output/parked_packet.hpp"

namespace headway {

class HoldQueue {
 public:
  explicit HoldQueue(const Context& context);

  /// Takes the packet if its policy waits, or has others waiting. The packet's buffer stays the
  /// caller's to free. If the packet is not taken, `selection` is left as what should carry it.
  bool offer(Burst& burst, std::size_t index, Slot policy, const Timeline& timeline,
             Selection& selection) {
    if (!selection.waits && (empty() || context_.cache.policies()[policy].line == 0)) return false;
    return hold(burst, index, policy, timeline, selection);
  }

  bool empty() const { return lines_.empty(); }

  /// Fills the burst, whose time is set, with packets that are due. Returns false if there are
  /// none.
  bool release(Burst& burst);

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  struct Held {
    ParkedPacket packet;
    /// Only the wall clock is fine enough for pacing. The steady one ends the wait if that steps.
    Now arrival;
    /// The next in its line, or the next free place.
    std::uint32_t next;
    std::uint16_t size;
  };

  struct Line {
    Slot policy = 0;
    std::uint32_t first = kNone;
    std::uint32_t last = kNone;
    Duration hold{};
    /// While the line drains: when that began, and when the packet that then led it had come.
    std::optional<std::pair<Instant, Instant>> draining;
  };

  bool hold(Burst& burst, std::size_t index, Slot policy, const Timeline& timeline,
            Selection& selection);
  void append(Line& line, const Burst& burst, std::size_t index);
  /// What would carry the policy's packets if it had no `hold`.
  Selection without_hold(const Timeline& timeline, const Now& now);
  /// Moves the line's packets that are due into the burst. Returns false if the burst cannot take
  /// them all.
  bool drain(Line& line, Burst& burst);
  bool move_first(Line& line, Burst& burst);
  void close_line(std::size_t position);
  std::uint8_t* frame_at(std::uint32_t place) const { return &frames_[place * frame_room_]; }

  const Context& context_;
  /// Places are taken from the front and used again, so the rest of these takes no memory.
  std::size_t frame_room_;
  LargeArray<Held> held_;
  LargeArray<std::uint8_t> frames_;
  std::uint32_t free_ = kNone;
  std::uint32_t untouched_ = 0;
  /// A policy's cache entry has its position here, plus 1. It never grows past its reservation.
  std::vector<Line> lines_;
  /// A review goes through all lines, in as many calls of release() as it takes.
  std::size_t reviewed_ = 0;
  Instant last_review_;
  /// The last answer of without_hold(), which a full queue needs for each packet.
  std::tuple<std::uint64_t, Instant, Selection> unheld_;
};

}  // namespace headway
