#include "stages/output/hold_queue.hpp"

#include "packet/frame.hpp"

namespace headway {
namespace {

constexpr int kDrainSpeedup = 2;
/// How far a burst's steady time may be behind.
constexpr Duration kCoarseness = 10ms;
/// The lines are reviewed seldom enough that even very many take a small part of the worker.
constexpr Duration kReviewInterval = 20us;
constexpr Duration kReviewIntervalPerLine = 100ns;

}  // namespace

HoldQueue::HoldQueue(const Context& context)
    : context_(context),
      frame_room_(rte_pktmbuf_data_room_size(&context.pool)),
      held_(context.settings.hold_packets),
      frames_(held_.size() * frame_room_) {
  lines_.reserve(std::min(held_.size(), slot_capacity(SlotKind::kPolicy)));
}

bool HoldQueue::hold(Burst& burst, std::size_t index, Slot policy, const Timeline& timeline,
                     Selection& selection) {
  const bool has_waited = burst.released.contains(index);
  if (has_waited || (free_ == kNone && untouched_ == held_.size())) {
    if (!has_waited) context_.count(PacketEvent::kHoldQueueFull);
    if (has_waited && selection.waits) context_.count(PacketEvent::kHoldExpired);
    if (selection.waits) selection = without_hold(timeline, burst.now);
    return false;
  }
  PolicyCacheEntry& cached = context_.cache.policies()[policy];
  if (cached.line == 0) {
    lines_.push_back({.policy = policy});
    cached.line = static_cast<std::uint32_t>(lines_.size());
    cached.only_until = {};
  }
  Line& line = lines_[cached.line - 1];
  line.hold = timeline.hold;
  append(line, burst, index);
  context_.count(PacketEvent::kHandoverHeld);
  if (context_.tracer.is_active()) context_.tracer.taken(PacketTrace::End::kHeld);
  return true;
}

void HoldQueue::append(Line& line, const Burst& burst, std::size_t index) {
  const std::uint32_t place =
      free_ != kNone ? std::exchange(free_, held_[free_].next) : untouched_++;
  const Packet packet = burst.packets[index];
  const auto size = static_cast<std::uint16_t>(sizeof(EthernetHeader) + packet.length);
  std::memcpy(frame_at(place), packet.ip - sizeof(EthernetHeader), size);
  held_[place] = {ParkedPacket::of(burst, index), burst.now, kNone, size};
  held_[place].packet.released = true;
  (line.first == kNone ? line.first : held_[line.last].next) = place;
  line.last = place;
}

Selection HoldQueue::without_hold(const Timeline& timeline, const Now& now) {
  auto& [serial, time, selection] = unheld_;
  if (serial != timeline.serial || time != now.wall) {
    unheld_ = {timeline.serial, now.wall, select(timeline.paths, context_.moment(now))};
  }
  return selection;
}

bool HoldQueue::release(Burst& burst) {
  const Duration rest = kReviewInterval + kReviewIntervalPerLine * lines_.size();
  if (empty() || (reviewed_ == 0 && std::chrono::abs(burst.now.wall - last_review_) < rest)) {
    return false;
  }
  burst.size = 0;
  burst.clear();
  context_.cache.catch_up(context_.fib().invalidations());
  while (reviewed_ < lines_.size()) {
    if (!drain(lines_[reviewed_], burst)) return burst.size != 0;
    if (lines_[reviewed_].first == kNone) {
      close_line(reviewed_);
    } else {
      ++reviewed_;
    }
  }
  reviewed_ = 0;
  last_review_ = burst.now.wall;
  return burst.size != 0;
}

bool HoldQueue::drain(Line& line, Burst& burst) {
  const Instant now = burst.now.wall;
  // The policy may have gone while its packets waited.
  if (context_.fib().timelines().find(line.policy) != nullptr &&
      context_.policy(line.policy, burst.now).selection.waits) {
    line.draining.reset();
  } else if (!line.draining || now < line.draining->first) {
    line.draining.emplace(now, held_[line.first].arrival.wall);
  }
  while (line.first != kNone) {
    const auto [arrival, steady_arrival] = held_[line.first].arrival;
    Instant due = arrival + line.hold;
    if (line.draining) {
      const auto [began, lead] = *line.draining;
      due = std::min(due, began + (arrival - lead) / kDrainSpeedup);
    }
    if (due > now && burst.now.steady < steady_arrival + line.hold + kCoarseness) break;
    if (!move_first(line, burst)) return false;
  }
  return true;
}

bool HoldQueue::move_first(Line& line, Burst& burst) {
  Held& held = held_[line.first];
  if (burst.size == kBurstSize || (burst.size != 0 && held.packet.in_port != burst.in_port)) {
    return false;
  }
  rte_mbuf* buffer = rte_pktmbuf_alloc(&context_.pool);
  if (buffer == nullptr) return false;
  buffer->data_off =
      std::min(buffer->data_off, static_cast<std::uint16_t>(frame_room_ - held.size));
  buffer->pkt_len = buffer->data_len = held.size;
  std::memcpy(frame_of(*buffer).data(), frame_at(line.first), held.size);
  held.packet.add_to(burst, *buffer, context_.settings);
  const std::uint32_t place = std::exchange(line.first, held.next);
  held.next = std::exchange(free_, place);
  return true;
}

void HoldQueue::close_line(std::size_t position) {
  const std::span<PolicyCacheEntry> policies = context_.cache.policies();
  PolicyCacheEntry& cached = policies[lines_[position].policy];
  policies[lines_.back().policy].line = cached.line;
  lines_[position] = lines_.back();
  lines_.pop_back();
  // The next packet fills the entry anew, and so opens the fast path.
  cached.line = 0;
  cached.until = {};
}

}  // namespace headway
