// The names under which the model's values are stored, for packing and unpacking alike. Released
// versions have written these, so a field may be added only if its absence has a meaning.
#pragma once

#include "model/flow_steering.hpp"
#include "model/metadata.hpp"
#include "store/learned_paths.hpp"
#include "store/stored_schedule.hpp"

namespace headway {

/// Most enumerations have two values, and are stored under a name that begins with "is_".
template <class Enumeration>
bool is_known(Enumeration value) {
  return value <= Enumeration{1};
}
inline bool is_known(Color::Endpoints value) { return value <= Color::Endpoints::kOrAny; }
inline bool is_known(ProbeMode value) { return value <= ProbeMode::kSbfd; }
inline bool is_known(Origin value) { return value == Origin::kSocket; }

void fields(auto& field, PolicyKey& key) { field("color", key.color)("endpoint", key.endpoint); }

void fields(auto& field, SidStructure& structure) {
  field("behavior", structure.behavior)("block", structure.block)("node", structure.node);
  field("function", structure.function)("argument", structure.argument);
}

void fields(auto& field, SegmentList& list) {
  field("weight", list.weight)("segments", list.segments)("schedules", list.schedules);
  field("unsupported", list.unsupported)("labels", list.labels)("structures", list.structures);
  field("to_verify", list.to_verify)("delay", list.delay);
}

void fields(auto& field, ServiceBinding& binding) {
  field("cs_id", binding.cs_id)("csci_ids", binding.csci_ids);
}

void fields(auto& field, CandidatePath& path) {
  field("name", path.name)("policy_name", path.policy_name)("preference", path.preference);
  field("priority", path.priority)("binding_sids", path.binding_sids);
  field("binding_label", path.binding_label)("specified_bsid_only", path.specified_bsid_only);
  field("drop_upon_invalid", path.drop_upon_invalid)("schedules", path.schedules);
  field("lists", path.lists)("services", path.services)("notes", path.notes);
  field("binding_is_reduced", path.binding_encaps)("delay", path.delay);
}

void fields(auto& field, HandoverOptions& handover) {
  field("delay", handover.delay)("margin", handover.margin)("hold", handover.hold);
}

void fields(auto& field, ProbeOptions& probe) {
  field("is_on", probe.is_on)("mode", probe.mode)("interval", probe.interval);
  field("misses", probe.misses)("return_segments", probe.return_segments);
  field("address", probe.address)("port", probe.port)("discriminator", probe.discriminator);
}

void fields(auto& field, PortRange& range) { field("first", range.first)("last", range.last); }

void fields(auto& field, FlowMatch& match) {
  field("prefix", match.destination)("source", match.source)("protocol", match.traffic.protocol);
  field("ports", match.traffic.ports)("source_ports", match.source_ports)("dscp", match.dscps);
}

void fields(auto& field, FlowSteer& steer) {
  field("match", steer.match)("policy", steer.rule.policy)("service_sid", steer.rule.service_sid);
  field("position", steer.position);
}

void fields(auto& field, LearnedRoute& route) {
  field("peer", route.peer)("router_id", route.router_id)("local_pref", route.local_pref);
  field("as_path_length", route.as_path_length)("neighbor_as", route.neighbor_as)("med", route.med);
  field("cluster_list_length", route.cluster_list_length)("origin", route.origin);
  field("internal", route.internal)("received", route.received)("path", route.path);
  field("originator_asn", route.originator.asn)("originator", route.originator.address);
}

void fields(auto& field, LearnedPath& learned) {
  field("route", learned.route)("path_id", learned.path_id)("stale_until", learned.stale_until);
}

void fields(auto& field, LearnedPaths& learned) {
  field("policy", learned.policy)("distinguisher", learned.distinguisher)("routes", learned.paths);
}

void fields(auto& field, Candidate& candidate) {
  field("discriminator", candidate.discriminator)("path", candidate.path);
}

void fields(auto& field, Color& color) { field("color", color.value)("co", color.endpoints); }

void fields(auto& field, Measure& measure) {
  field("is_available", measure.kind)("value", measure.value)("is_percentage",
                                                              measure.is_percentage);
  field("metric_type", measure.metric_type)("resource", measure.resource);
}

void fields(auto& field, Delay& delay) { field("is_score", delay.is_score)("value", delay.value); }

void fields(auto& field, RawMeasurement& raw) {
  field("in_bytes", raw.in_bytes)("period", raw.period)("to_service", raw.to_service);
  field("from_service", raw.from_service);
}

void fields(auto& field, ResourceId& id) {
  field("is_ipv6", id.family)("site", id.site)("resource", id.resource);
}

void fields(auto& field, MetricReport& report) {
  auto& metadata = report.metadata;
  field("egress", report.path.endpoint)("colors", report.path.colors)("service_sid",
                                                                      report.path.service_sid);
  field("measures", metadata.measures)("preference", metadata.preference)("site", metadata.site);
  field("site_availability", metadata.site_availability)("delay", metadata.delay)("raw",
                                                                                  metadata.raw);
  field("as_scope", metadata.as_scope)("origin", report.source.origin)("received",
                                                                       report.source.received);
}

}  // namespace headway
