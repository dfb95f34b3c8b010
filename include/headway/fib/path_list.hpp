// Where a steered prefix goes when there is more to say than one policy: several colors, a service
// SID, or several BGP paths. The worker takes the first choice that is valid at that instant, so
// the fallbacks switch together with the schedules.
#pragma once

#include <absl/container/inlined_vector.h>

#include <memory>
#include <optional>

#include "headway/fib/timeline.hpp"

namespace headway {

/// What one choice does with a packet. After kNoPath, the packet goes on to the next choice.
enum class Verdict : std::uint8_t { kCarried, kHeld, kDropped, kNoPath };

struct PathList {
  struct Entry {
    /// The verdict while the entry's policy has no valid path (RFC 9256, 8.2).
    Verdict without_path(const Timeline& timeline) const {
      return may_drop && timeline.drop_upon_invalid ? Verdict::kDropped : Verdict::kNoPath;
    }

    Slot policy = 0;
    /// Appended to the policy's segment list (RFC 9256, 8.4).
    std::optional<Segment> service_sid;
    /// False for a policy of just any endpoint, whose drop-upon-invalid is not this prefix's.
    bool may_drop = true;
  };

  /// The entry at which a walk starts. A policy whose lists are in doubt gives way to a later one
  /// that stands better, unless a policy drops its packets rather than let them pass.
  /// `policy_of(entry)` gives the timeline and its selection.
  template <class PolicyOf>
  const Entry* first_to_try(PolicyOf policy_of) const {
    const Entry* best = entries.begin();
    if (entries.size() < 2) return best;
    int best_standing = 0;
    for (const Entry& entry : entries) {
      const auto [timeline, selection] = policy_of(entry);
      if (selection.standing() > best_standing) {
        best = &entry;
        best_standing = selection.standing();
      }
      if (selection.is_clear() || entry.without_path(*timeline) == Verdict::kDropped) break;
    }
    return best;
  }

  /// Offers a packet to each choice in order, until one takes it. The workers and `show` both walk
  /// this way.
  template <class TryService, class PolicyOf, class TryEntry, class TakeDirect>
  Verdict walk(TryService try_service, PolicyOf policy_of, TryEntry try_entry,
               TakeDirect take_direct) const {
    Verdict verdict = service ? try_service(*service) : Verdict::kNoPath;
    if (verdict != Verdict::kNoPath) return verdict;
    for (const Entry* entry = first_to_try(policy_of);
         verdict == Verdict::kNoPath && entry != entries.end(); ++entry) {
      verdict = try_entry(*entry);
    }
    if (verdict != Verdict::kNoPath || !direct) return verdict;
    take_direct(*direct);
    return Verdict::kCarried;
  }

  /// Whether walk() begins with the first entry. A burst tries that choice for all packets at once.
  bool starts_with_entry() const { return !service && !entries.empty(); }

  /// Set if the prefix is a CATS service.
  std::optional<Slot> service;
  /// Most prefixes have one entry. Keeping it inline saves each packet a cache miss.
  absl::InlinedVector<Entry, 1> entries;
  /// Straight to the service SID, if no entry has a path (RFC 9252, 5). May be null.
  std::unique_ptr<const Encapsulation> direct;
  /// Towards the BGP next hop, for a packet that is left to plain routing and finds no route there.
  std::optional<Slot> next_hops;
};

}  // namespace headway
