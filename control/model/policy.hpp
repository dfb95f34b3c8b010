// SR Policies as they were given (RFC 9256, 2), before anything is resolved or selected.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/expected.hpp"
#include "headway/fib/encapsulation.hpp"
#include "model/handover.hpp"
#include "model/schedule.hpp"

namespace headway {

struct PolicyKey {
  std::uint32_t color = 0;
  IpAddress endpoint;

  auto operator<=>(const PolicyKey&) const = default;
};

std::string to_string(const PolicyKey& key);

/// What a SID does, and the bit lengths of its parts (RFC 9830, 2.4.4.2.4; RFC 9252, 3.2.1).
struct SidStructure {
  std::uint16_t behavior = 0;
  std::uint8_t block = 0;
  std::uint8_t node = 0;
  std::uint8_t function = 0;
  std::uint8_t argument = 0;

  int bits() const { return block + node + function + argument; }

  auto operator<=>(const SidStructure&) const = default;
};

struct SegmentList {
  std::uint32_t weight = 1;
  /// In travel order.
  std::vector<Ipv6Address> segments;
  std::vector<Schedule> schedules;
  /// Why the list cannot be used, if it had a segment that gives no SRv6 SID.
  std::string unsupported;
  /// The labels of its MPLS segments, which are only shown.
  std::vector<std::uint32_t> labels;
  std::map<Ipv6Address, SidStructure> structures;
  /// The SIDs that need a route although they may not be the first (the V flag).
  std::vector<Ipv6Address> to_verify;
  /// One way. It wins over the path's.
  std::optional<Duration> delay;

  bool operator==(const SegmentList&) const = default;
};

/// A CATS service that a path leads to (draft-xiong-idr-cats-sr-policy-00, 4).
struct ServiceBinding {
  IpAddress cs_id;
  std::vector<IpAddress> csci_ids;

  bool operator==(const ServiceBinding&) const = default;
};

inline constexpr std::uint8_t kDefaultPriority = 128;

struct CandidatePath {
  std::string name;
  std::string policy_name;
  std::uint32_t preference = 100;
  std::uint8_t priority = kDefaultPriority;
  std::vector<Ipv6Address> binding_sids;
  bool specified_bsid_only = false;
  bool drop_upon_invalid = false;
  /// Empty if any list has a schedule.
  std::vector<Schedule> schedules;
  std::vector<SegmentList> lists;
  /// At most one for each CS-ID.
  std::vector<ServiceBinding> services;
  /// An MPLS Binding SID, to be shown.
  std::optional<std::uint32_t> binding_label;
  /// What was left out of the advertisement, and why.
  std::vector<std::string> notes;
  /// For the Binding SIDs that were signaled as End.B6.Encaps or End.B6.Encaps.Red.
  std::map<Ipv6Address, Encap> binding_encaps;
  /// One way, for the lists that have none.
  std::optional<Duration> delay;

  /// The path's own schedules, then those of its lists.
  std::vector<Schedule> all_schedules() const;

  /// Adds the CSCI-IDs that the path does not yet have for that CS-ID.
  void bind(const ServiceBinding& binding);

  bool operator==(const CandidatePath&) const = default;
};

/// What holds for a policy's lists, whatever their origin. What is absent is the headend's.
struct PolicyOptions {
  std::optional<Encap> encap;
  std::optional<bool> compress;
  HandoverOptions handover;
  ProbeOptions probe;

  /// These options, with `others` filling in what is absent.
  PolicyOptions or_else(const PolicyOptions& others) const {
    return {first_of(encap, others.encap), first_of(compress, others.compress),
            handover.or_else(others.handover), probe.or_else(others.probe)};
  }

  bool operator==(const PolicyOptions&) const = default;
};

std::string to_string(Encap encap);

/// The settings with which a policy is probed, or why it cannot be. `options` must be on, and
/// include the headend's.
Expected<ProbeSettings> probe_settings(const PolicyKey& key, const ProbeOptions& options);

/// Protocol-origin (RFC 9256, 2.3). Higher wins.
enum class Origin : std::uint8_t { kBgp = 20, kConfig = 30, kSocket = 31 };

std::string to_string(Origin origin);

/// RFC 9256, 2.4. Lower wins.
struct Originator {
  std::uint32_t asn = 0;
  IpAddress address;

  bool operator==(const Originator&) const = default;
};

/// A candidate path, and where it came from.
struct Candidate {
  Origin origin = Origin::kConfig;
  Originator originator;
  std::uint32_t discriminator = 0;
  std::shared_ptr<const CandidatePath> path;
  std::optional<IpAddress> peer;
  /// Whether the path has outlived its peering, and until when its schedule may keep it.
  bool stale = false;
  std::optional<Instant> stale_until;

  bool operator==(const Candidate&) const = default;
};

/// RFC 9256, 2.12: the lowest that one of a policy's paths signals. Lower is rebuilt sooner.
std::uint8_t priority_of(std::span<const Candidate> candidates);

/// The order of selection (RFC 9256, 2.9).
bool is_preferred(const Candidate& a, const Candidate& b);

}  // namespace headway
