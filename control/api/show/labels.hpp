// Names and reasons as text for people. Programs may not rely on the wording, and neither do we.
#pragma once

#include "base/text.hpp"
#include "predict/status.hpp"

namespace headway {

inline std::string label_of(const Candidate& candidate) {
  const std::string& name = candidate.path->name;
  return name.empty() ? fmt::format("#{}", candidate.discriminator) : name;
}

/// The policy name of the best path that gives one, or empty.
inline std::string name_of(const CompiledPolicy& policy) {
  for (const Candidate& candidate : policy.candidates) {
    if (!candidate.path->policy_name.empty()) return candidate.path->policy_name;
  }
  return {};
}

/// The service's CS-ID, or else its prefix.
inline std::string address_of(const ServiceSettings& service) {
  const Prefix& key = service.key;
  return key == Prefix::host(key.address) ? to_string(key.address) : to_string(key);
}

inline std::string label_of(const ServiceSettings& service) {
  return service.name.empty() ? address_of(service) : service.name;
}

inline std::string label_of(const InstanceId& id) {
  return id.csci_id ? fmt::format("{} at {}", *id.csci_id, id.egress)
                    : fmt::format("{} by color {}", id.egress, id.color);
}

/// The CSCI-ID to show. An instance that no policy names has its SID in that place.
inline std::optional<IpAddress> csci_id_of(const InstanceId& id, const FoundInstance& found) {
  return found.source == FoundInstance::Source::kPolicy ? id.csci_id : std::nullopt;
}

/// Empty for a clear list.
inline std::string to_text(Doubts doubts) {
  std::vector<std::string_view> reasons;
  if (doubts.in_guard) reasons.emplace_back("inside a guard time");
  if (doubts.unanswered) reasons.emplace_back("its probes have no reply that says it is up");
  if (doubts.silent_gateway) reasons.emplace_back("its gateway does not answer");
  if (doubts.default_route) reasons.emplace_back("only a default route leads to it");
  return joined(reasons, ", and ");
}

/// Empty for a usable list.
inline std::string reason_of(const ListStatus& list) {
  if (list.state == ListState::kDead) return "dead: its probes are not answered";
  return list.state == ListState::kOutsideSchedule ? "outside its schedule" : list.fault;
}

/// Empty for the active path.
inline std::string reason_of(const PathStatus& path) {
  if (path.is_active) return {};
  switch (path.state) {
    case PathState::kInvalid: return path.fault;
    case PathState::kOutsideSchedule: return "outside its schedule";
    case PathState::kNoValidList: return "no valid segment list";
    case PathState::kUsable: break;
  }
  return path.is_passed_over ? "doubtful: " + to_text(path.doubts) : "another path is preferred";
}

/// Empty for an instance that takes new flows.
inline std::string reason_of(const InstanceStatus& status, const FoundInstance& found) {
  using Reason = InstanceStatus::Reason;
  if (!found.resolved && !status.takes_new_flows()) {
    return "unresolved: its CSCI-ID is not a SID, and has no mapping";
  }
  switch (status.reason) {
    case Reason::kSiteDown: return "its site is down";
    case Reason::kNoPath: return "no policy or route leads to it";
    case Reason::kPathInactive: return "its path is not active";
    case Reason::kPathDoubtful: return "its path is in a guard time, or does not answer";
    case Reason::kDraining: return "draining: its path is about to close";
    case Reason::kFull: return "no resource available";
    case Reason::kNoMetrics: return "no metrics, unlike another instance";
    case Reason::kAnotherIsBetter: return "another instance is better";
    case Reason::kNone: break;
  }
  return {};
}

}  // namespace headway
