// No key may be missed here, or a reload would report "no changes" and ignore it. Tables are
// compared whole, by their defaulted operator==. Every other struct is taken apart by a structured
// binding, which stops compiling when the struct gets a member: name the member, and compare it.
#include "config/difference.hpp"

#include "config/comparison.hpp"

namespace headway {
namespace {

constexpr Change::Needs kNeedsRestart = Change::Needs::kRestart;

void compare_dataplane(Comparison& compare, const DataplaneSettings& old,
                       const DataplaneSettings& wanted) {
  // `source` is a copy of headend.source. The ports are compared last.
  const auto& [workers, idle, instructions, flows, hash_seed, icmp_rate, hold_packets, source,
               ports] = wanted;
  compare.key("dataplane.workers", old.workers, workers, kNeedsRestart);
  compare.key("dataplane.idle", old.idle, idle, kNeedsRestart);
  compare.key("dataplane.instructions", old.instructions, instructions, kNeedsRestart);
  compare.key("dataplane.flows", old.flows_per_worker, flows, kNeedsRestart);
  compare.key("dataplane.icmp_rate", old.icmp_rate, icmp_rate, kNeedsRestart);
  compare.key("dataplane.hold_packets", old.hold_packets, hold_packets, kNeedsRestart);
  compare.key("dataplane.hash_seed", old.hash_seed, hash_seed, kNeedsRestart);
}

void compare_speaker(Comparison& compare, const bgp::Settings& old, const bgp::Settings& wanted) {
  // `announces` is no key. The peers are compared with what a reload can change.
  const auto& [asn, router_id, listen, codepoints, peers, domain_asns, announces] = wanted;
  compare.key("bgp.asn", old.asn, asn, kNeedsRestart);
  compare.key("bgp.router_id", old.router_id, router_id, kNeedsRestart);
  compare.key("bgp.listen", old.listen, listen, kNeedsRestart);
  compare.key("bgp.domain_asns", old.domain_asns, domain_asns, kNeedsRestart);
  compare.key("bgp.codepoints", old.codepoints, codepoints, kNeedsRestart);
}

Change::Needs needs_of_peer(const bgp::PeerSettings& old, const bgp::PeerSettings& wanted) {
  return old.has_same_session(wanted) ? Change::Needs::kNothing : Change::Needs::kSessionReset;
}

/// The operator sees the changes in this order, with those that need a restart last.
Difference compare_configs(const Config& old, const Config& wanted, bool lists_changes) {
  const auto& [headend, control_socket, control_group, state_dir, dataplane, speaker, cats,
               prometheus, steers, flow_steers, policies, metrics, routes, neighbors] = wanted;
  const auto& [source, source_ipv4, encap, compress, formats, sid_blocks, local_sids, handover,
               probe, reflector] = headend;
  const auto& [service_defaults, metrics_prefixes, services] = cats;
  const auto& [prometheus_listen, max_detail] = prometheus;

  Difference found;
  Comparison compare(lists_changes ? &found.changes : nullptr);
  compare.key("headend.encap", old.headend.encap, encap);
  compare.key("headend.compress", old.headend.compress, compress);
  compare.tables("sid_structure", old.headend.formats, formats);
  compare.key("handover", old.headend.handover, handover);
  compare.key("probe", old.headend.probe, probe);
  found.headers_differ = compare.found_any();

  compare.ordered_tables("steer", old.flow_steers, flow_steers, &FlowSteer::match);
  found.flow_rules_differ = compare.found_any();

  compare.key("cats", old.cats.defaults, service_defaults);
  compare.ordered_tables("service", old.cats.services, services, &ServiceSettings::key);
  found.services_differ = compare.found_any();

  found.steers = compare.tables("steer", old.steers, steers, &SteerConfig::prefix);
  found.policies = compare.tables("policy", old.policies, policies);
  found.metrics = compare.groups<std::vector<MetricConfig>>("metric", old.metrics, metrics,
                                                            &MetricConfig::subject);
  found.routes =
      compare.groups<std::set<RouteConfig>>("route", old.routes, routes, &RouteConfig::prefix);
  found.neighbors = compare.tables("neighbor", old.neighbors, neighbors, &NeighborConfig::neighbor);
  compare.tables("local_sid", old.headend.local_sids, local_sids);
  compare.key("reflector", old.headend.reflector, reflector);
  compare.key("headend.sid_blocks", old.headend.sid_blocks, sid_blocks);
  compare.key("headend.source_ipv4", old.headend.source_ipv4, source_ipv4);
  compare.key("prometheus.max_detail", old.prometheus.max_detail, max_detail);
  compare.tables("bgp.peer", old.bgp.peers, speaker.peers, &bgp::PeerSettings::address,
                 needs_of_peer);

  compare.key("headend.source", old.headend.source, source, kNeedsRestart);
  compare.key("headend.control_socket", old.control_socket, control_socket, kNeedsRestart);
  compare.key("headend.control_group", old.control_group, control_group, kNeedsRestart);
  compare.key("headend.state_dir", old.state_dir, state_dir, kNeedsRestart);
  compare_dataplane(compare, old.dataplane, dataplane);
  compare_speaker(compare, old.bgp, speaker);
  compare.key("cats.metrics_prefix", old.cats.metrics_prefixes, metrics_prefixes, kNeedsRestart);
  compare.key("prometheus.listen", old.prometheus.listen, prometheus_listen, kNeedsRestart);
  compare.ordered_tables("port", old.dataplane.ports, dataplane.ports, &PortSettings::name,
                         kNeedsRestart);
  return found;
}

}  // namespace

Difference Difference::between(const Config& running, const Config& wanted) {
  return compare_configs(running, wanted, true);
}

Difference Difference::from_nothing(const Config& wanted) {
  return compare_configs({}, wanted, false);
}

std::string to_string(Change::Action action) {
  if (action == Change::Action::kChange) return "change";
  return action == Change::Action::kAdd ? "add" : "remove";
}

std::string to_string(const Change& change) {
  return fmt::format("{} {}{}{}", change.action, change.what, change.which.empty() ? "" : " ",
                     change.which);
}

}  // namespace headway
