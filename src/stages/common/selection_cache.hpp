// A worker's cache of what decide() has answered, for each policy and each service instance.
//
// An entry holds finished headers, and the instant until which they hold. That is how a worker
// makes a scheduled switch by itself: the first packet past that instant fills the entry anew. Any
// other change comes through an invalidation log: the control thread's, or the prober's.
#pragma once

#include <array>
#include <vector>

#include "cpu/large_array.hpp"
#include "headway/fib/timeline.hpp"
#include "rcu/invalidation_log.hpp"
#include "stats/counters.hpp"

namespace headway {

/// All that a packet needs of a list of three SIDs lies in the first two cache lines, its counter
/// included, so a schedule costs nothing between two switches.
struct alignas(128) PolicyCacheEntry {
  TrafficCounter traffic;
  /// While exactly one list is in force and no packet waits: the end of the interval, and a copy of
  /// that list.
  ShortInstant only_until;
  Encapsulation only;
  /// The policy's line in the hold queue, or 0. Invalidation leaves it alone.
  std::uint32_t line = 0;
  /// Whatever is in force: the end of the interval, its selection, and the timeline of that.
  ShortInstant until;
  Selection selection;
  const Timeline* timeline = nullptr;
};
static_assert(offsetof(PolicyCacheEntry, only.headers.segments) + 3 * sizeof(Ipv6Address) == 128 &&
              sizeof(PolicyCacheEntry) == 384);

/// What the established flows of one instance need.
struct alignas(128) InstanceCacheEntry {
  TrafficCounter traffic;
  ShortInstant until;
  Slot service = 0;
  std::uint32_t tag = 0;
  std::optional<Slot> policy;
  /// The idle timeouts of other protocols and of TCP, in the resolution of the flow table.
  std::array<std::chrono::duration<std::uint32_t>, 2> timeouts{};
  /// Where the list came from, for packet traces.
  std::uint64_t timeline = 0;
  std::uint32_t rank = 0;
  std::uint8_t position = 0;
  Doubts doubts;
  /// Whether the entry is among those that a verdict of the probes invalidates.
  bool is_probed = false;
  /// The segment list with the instance's SID appended.
  Encapsulation list;
  std::uint32_t service_tag = 0;
};
static_assert(offsetof(InstanceCacheEntry, list) == 64 && sizeof(InstanceCacheEntry) == 384);

class SelectionCache {
 public:
  SelectionCache() { probed_instances_.reserve(slot_capacity(SlotKind::kInstance)); }

  /// Makes the cache follow the log in which the prober names policies.
  void follow(const InvalidationLog& verdicts) { verdicts_ = &verdicts; }

  /// Call at the start of each burst. An entry knows only when its interval ends, so all are
  /// dropped if the clock has stepped back to before the start of any.
  void set_time(Instant now) {
    now_ = shortened(now);
    if (now < latest_start_) [[unlikely]] {
      clear();
    }
    if (verdicts_ != nullptr && verdicts_->end() != verdicts_position_) [[unlikely]] {
      apply_verdicts();
    }
  }
  ShortInstant now() const { return now_; }

  /// Call after the FIB lookup that leads to a slot, and before reading the slot's entry. The
  /// control thread publishes in the opposite order.
  void catch_up(const InvalidationLog& log) {
    if (log.end() != log_position_) [[unlikely]] {
      apply(log);
    }
  }

  /// The control thread may read the counters in these entries.
  std::span<PolicyCacheEntry> policies() const { return policies_; }
  std::span<InstanceCacheEntry> instances() const { return instances_; }
  /// No policy's entry from this slot on has been filled.
  std::size_t policies_used() const { return policies_used_; }

  /// The entry to fill with what holds from `start` on.
  PolicyCacheEntry& fill_policy(Slot slot, Instant start);
  InstanceCacheEntry& fill_instance(Slot slot, Instant start, bool is_probed);

 private:
  void apply(const InvalidationLog& log);
  void apply_verdicts();
  void invalidate(SlotKind kind, Slot slot);
  void clear();

  LargeArray<PolicyCacheEntry> policies_{slot_capacity(SlotKind::kPolicy)};
  LargeArray<InstanceCacheEntry> instances_{slot_capacity(SlotKind::kInstance)};
  Slot policies_used_ = 0;
  Slot instances_used_ = 0;
  std::uint64_t log_position_ = 0;
  const InvalidationLog* verdicts_ = nullptr;
  std::uint64_t verdicts_position_ = 0;
  /// It never grows past its reservation.
  std::vector<Slot> probed_instances_;
  ShortInstant now_;
  Instant latest_start_;
};

}  // namespace headway
