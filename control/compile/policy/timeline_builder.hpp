// From candidate paths to a timeline. These are pure functions of their arguments.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "headway/fib/timeline.hpp"
#include "model/headend.hpp"

namespace headway {

/// The next hops that lead to a first SID, or why there are none.
using ResolveSid = std::function<Expected<Slot>(const Ipv6Address&)>;

/// Whether the policy holds a Binding SID, or why not.
using CheckBindingSid = std::function<Expected<>(const Ipv6Address&)>;

/// Why a path is invalid whatever its lists are (RFC 9256, 6.2.3).
Expected<> check_path(const CandidatePath& path, const CheckBindingSid& check_binding_sid);

/// The next hops of a path's list, or why it is invalid whatever the time (RFC 9256, 5.1).
Expected<Slot> check_list(const CandidatePath& path, std::size_t list, const ResolveSid& resolve);

/// Whether routes to its SIDs are all that a list needs.
bool is_valid_if_routed(const CandidatePath& path, std::size_t list);

/// What can put a policy's lists in doubt, or make its packets wait.
struct Precautions {
  /// Is asked about each list that is valid if it is routed. May be empty.
  std::function<ListConditions(const CandidatePath&, const SegmentList&)> conditions_of;
  Duration hold{};
  /// All that the conditions point at.
  std::vector<std::shared_ptr<const ProbeRecord>> probes;
};

/// The headers for a valid list.
Encapsulation build_encapsulation(const Headend& headend, const PolicyOptions& options,
                                  const SegmentList& list, Slot next_hops);

/// The timeline has a path for each candidate and a list for each of their first kMaxListsPerPath
/// lists, in the same order. Its index starts at `now` or earlier.
std::shared_ptr<const Timeline> build_timeline(std::span<const Candidate> ranked,
                                               const Headend& headend, const PolicyOptions& options,
                                               const ResolveSid& resolve,
                                               const CheckBindingSid& check_binding_sid,
                                               Instant now, Precautions precautions = {});

/// When the timeline should be rebuilt: half-way through what is left of its index, or kNever.
Instant refill_time(const Timeline& timeline, Instant now);

}  // namespace headway
