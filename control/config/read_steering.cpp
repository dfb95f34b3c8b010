#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

template <class T>
void sort_and_merge(std::vector<T>& values) {
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
}

FlowMatch read_match(Section& section) {
  FlowMatch match;
  const bool has_prefix = section.required("prefix", match.destination, parse_prefix);
  if (section.optional("source", match.source, parse_prefix) && has_prefix &&
      match.source.value_or(Prefix{}).address.family != match.destination.address.family) {
    section.error("source", "expected a prefix of the same family as prefix");
  }
  section.optional("protocol", match.traffic.protocol, parse_protocol);
  read_ports(section, "ports", match.traffic.protocol, match.traffic.ports);
  read_ports(section, "source_ports", match.traffic.protocol, match.source_ports);
  if (section.list("dscp", match.dscps, parse_dscp) && match.dscps.empty()) {
    section.error("dscp", "expected at least one value");
  }
  // The match identifies the rule, so the order within its lists must not matter.
  sort_and_merge(match.traffic.ports);
  sort_and_merge(match.source_ports);
  sort_and_merge(match.dscps);
  return match;
}

}  // namespace

void read_steering(Section& root, Config& config, PolicyKey (*read_target)(Section&)) {
  std::set<FlowMatch> seen;
  root.tables("steer", [&](Section& section) {
    const FlowMatch match = read_match(section);
    if (section.is_sound() && !seen.insert(match).second) {
      section.error("prefix", fmt::format("expected each prefix once; {} is steered above", match));
    }
    SteerRule rule{read_target(section), {}};
    section.optional("service_sid", rule.service_sid, parse_ipv6_address);
    if (match == FlowMatch{match.destination}) {
      return config.steers.push_back({match.destination, rule});
    }

    config.flow_steers.push_back({match, rule});
    if (config.flow_steers.size() == kMaxFlowRules + 1) {
      section.error({}, fmt::format("expected at most {} per-flow rules", kMaxFlowRules));
    }
  });
}

}  // namespace headway
