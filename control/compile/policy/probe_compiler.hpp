// Keeps one published probe for each distinct segment list of a probed policy. Paths that share a
// list share its probe, and a list keeps its verdict and its counters while its policy is rebuilt.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "compile/policy/timeline_builder.hpp"
#include "compile/publish/slot_lease.hpp"

namespace headway {

struct ProbedList {
  /// Whether the round trip has moved so far that the guard time should follow.
  bool has_drifted() const;

  Lease slot;
  std::shared_ptr<const Probe> probe;
  /// Whether any guard time or hold depends on the measured delay.
  bool feeds_guard = false;
  /// The round trip with some headroom, as of the last rebuild. Unlike half of it, this bounds the
  /// one-way delay however the reply comes back.
  std::optional<std::chrono::nanoseconds> measured_delay;
};

struct PolicyProbes {
  const ProbedList* find(const SegmentList& list) const {
    const auto found = lists.find(list.segments);
    return found != lists.end() ? &found->second : nullptr;
  }

  std::map<std::vector<Ipv6Address>, ProbedList> lists;
  /// Why some list that should be probed is not, or empty.
  std::string fault;
};

class ProbeCompiler {
 public:
  /// A probed list, for those who watch them all.
  struct Entry {
    PolicyKey policy;
    std::vector<Ipv6Address> segments;
    ProbedList list;
  };

  ProbeCompiler(const Headend& headend, Publisher& publisher)
      : headend_(headend), publisher_(publisher) {}

  /// For a headend without a network, whose lists then count as answering.
  void disable() { is_disabled_ = true; }

  /// `options` include the headend's.
  PolicyProbes plan(const PolicyKey& key, Slot policy, std::span<const Candidate> candidates,
                    const PolicyOptions& options, const ResolveSid& resolve,
                    const PolicyProbes& before);
  /// Call while the next hops of both are still held.
  void replace(const PolicyKey& key, const PolicyProbes& before, const PolicyProbes& after);
  /// Follows the probes, and the headend's reflector.
  void publish_ports();

  const std::map<Slot, Entry>& lists() const { return lists_; }
  const std::map<PolicyKey, std::string>& faults() const { return faults_; }

 private:
  void count_port(const Probe& probe, int change);

  const Headend& headend_;
  Publisher& publisher_;
  bool is_disabled_ = false;
  std::map<Slot, Entry> lists_;
  std::map<PolicyKey, std::string> faults_;
  /// How many lists use each.
  std::map<std::uint16_t, int> stamp_ports_;
  ProbePorts published_;
};

}  // namespace headway
