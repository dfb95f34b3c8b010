// A packet trace names slots and tags. While a trace waits for its reader, what those named may go
// away, and is then left out.
#include "api/rpc/json_values.hpp"
#include "api/show/labels.hpp"
#include "api/show/views.hpp"
#include "predict/forecast.hpp"

namespace headway {
namespace {

using Kind = FibResult::Kind;

const char* verdict_of(const PacketTrace& trace) {
  switch (trace.end) {
    case PacketTrace::End::kSent:
      return trace.egress && trace.egress->segment_count != 0 ? "encapsulated" : "routed";
    case PacketTrace::End::kToLinux: return "linux";
    case PacketTrace::End::kHeld: return "held";
    case PacketTrace::End::kAnswered: return "answered";
    case PacketTrace::End::kReassembling: return "reassembling";
    case PacketTrace::End::kProbeReply: return "probe_reply";
    case PacketTrace::End::kDropped: break;
  }
  return "dropped";
}

const char* route_text(Kind kind) {
  if (kind == Kind::kNextHopGroup) return "a plain route";
  if (kind == Kind::kOnLink) return "on the link, where the host is not yet resolved";
  return kind == Kind::kLinux ? "the host's own, or a route that only Linux can follow"
                              : "a route that discards";
}

std::string path_text(const Candidate& candidate, const PathStatus& status,
                      std::optional<Instant> next_change) {
  std::string text = fmt::format("preference {}, {}", candidate.path->preference,
                                 status.is_active ? "active" : reason_of(status));
  if (next_change) {
    text += (status.is_active ? " until " : "; active from ") + format_instant(*next_change);
  }
  if (status.is_awaited) text += "; packets are held for it";
  if (const auto& expiry = candidate.stale_until) {
    text += "; stale, and gone from " + format_instant(*expiry) + " unless its peer returns";
  }
  return text;
}

class PacketTraceView {
 public:
  PacketTraceView(const PacketTrace& trace, const ShowContext& context, Moment time,
                  bool with_alternatives)
      : trace_(trace),
        context_(context),
        compiler_(context.compiler),
        time_(time),
        with_alternatives_(with_alternatives) {}

  Json describe() {
    view_ = {{"time", format_instant(whole_seconds(time_.time))},
             {"on", context_.ports.at(trace_.port).name},
             {"packet", trace_.packet ? view_packet(*trace_.packet) : Json()},
             {"verdict", verdict_of(trace_)}};
    for (const char* key :
         {"drop", "rule", "policy", "path", "service", "instance", "segments", "mtu", "next_hop"}) {
      view_[key] = nullptr;
    }
    view_["doubts"] = Json::array();
    view_["events"] = Json::array();
    for (std::size_t i = 0; i < kEvents.size(); ++i) {
      if (trace_.events[i]) view_["events"].push_back(kEvents.at(i).name);
    }
    if (trace_.drop) view_["drop"] = kDrops.at(static_cast<std::size_t>(*trace_.drop)).name;
    for (const PacketTrace::Step& step : std::span(trace_.steps).first(trace_.step_count)) {
      std::visit([this](const auto& each) { this->describe(each); }, step);
    }
    if (with_alternatives_ && trace_.packet) describe_lost_rules(trace_.packet->destination);
    if (trace_.egress) describe(*trace_.egress);
    if (with_alternatives_) view_["diverted"] = is_diverted();
    view_["steps"] = std::move(steps_);
    return std::move(view_);
  }

 private:
  void add(const char* stage, const auto& subject, std::string outcome, bool is_taken = true) {
    if (!is_taken && !with_alternatives_) return;
    steps_.push_back({{"stage", stage},
                      {"taken", is_taken},
                      {"subject", fmt::format("{}", subject)},
                      {"outcome", std::move(outcome)}});
  }

  void take_rule(const auto& subject, const Prefix& prefix, const std::string& origin,
                 std::string outcome) {
    add("rule", subject, std::move(outcome));
    view_["rule"] = {{"prefix", prefix}, {"match", fmt::format("{}", subject)}, {"origin", origin}};
    after_rules_ = steps_.size();
  }

  static void describe(std::monostate /*nothing*/) {}

  void describe(const PacketTrace::Matched& matched) {
    const auto& [table, kind, prefix, result] = matched;
    matches_.at(static_cast<std::size_t>(kind)) = matched;
    if (kind == TableKind::kRouting) return add("route", prefix, route_text(result.kind()));
    if (kind == TableKind::kLocal) return describe_sid(prefix, result);
    if (result.kind() == Kind::kService || result.kind() == Kind::kDispatch) {
      take_rule(prefix, prefix, "service",
                result.kind() == Kind::kService ? "a service's address"
                                                : "has services for some protocols and ports");
    }
    if (kind != TableKind::kSteering) return;
    if (result.kind() == Kind::kPlain) {
      take_rule(prefix, prefix, "route", "a plain route inside a steered prefix");
    } else if (const auto* rule = compiler_.vrf(kDefaultTable).steering().rules().find(prefix)) {
      const Origin origin = rule->steering->origin;
      take_rule(prefix, prefix, to_string(origin), fmt::format("steered, from {}", origin));
    }
  }

  void describe_sid(const Prefix& prefix, FibResult result) {
    if (result.kind() == Kind::kSidBlock) return add("sid", prefix, "closed to access ports");
    if (result.kind() == Kind::kLocalSid) {
      const LocalSidSettings* local = compiler_.headend().local_sids.find(prefix);
      if (local != nullptr) add("sid", prefix, std::string(local->sid.behavior.name));
    } else if (result.is_sid()) {
      add("sid", prefix, "a Binding SID");
    }
  }

  void describe(const PacketTrace::RuleMatched& matched) {
    if (matched.classifier != compiler_.vrf(kDefaultTable).flows().serial()) return;
    flow_rule_ = matched.position;
    const FlowSteer& steer = compiler_.vrf(kDefaultTable).flows().rules()[matched.position].steer;
    take_rule(steer.match, steer.match.destination, to_string(steer.origin),
              fmt::format("the first per-flow rule to match, from {}", steer.origin));
  }

  void describe(const PacketTrace::Placed& placed) {
    const auto& all = compiler_.vrf(kDefaultTable).services().services();
    const auto found = std::ranges::find(
        all, placed.service, [](const auto& entry) { return entry.second.service->tag; });
    if (found == all.end()) return;
    const CompiledService& service = found->second;
    view_["service"] = label_of(*service.settings);
    add("service", label_of(*service.settings), placed.instance != 0 ? "up" : "no live instance");
    const ServiceStatus statuses(*service.service, time_);
    for (const auto& [id, place] : service.places) {
      const InstanceStatus& status = statuses.of(place);
      const FoundInstance& instance = service.found.instances.at(id);
      const std::string share = fmt::format("{:.1f}%", 100 * status.share);
      if (place.tag == placed.instance) {
        add("instance", label_of(id),
            placed.is_known_flow ? "the flow is on it already"
                                 : "the flow's hash chose it; it takes " + share + " of new flows");
        view_["instance"] = {{"endpoint", id.egress},
                             {"csci_id", or_null(csci_id_of(id, instance))},
                             {"sid", or_null(instance.sid)}};
      } else {
        add("instance", label_of(id),
            status.takes_new_flows() ? "takes " + share + " of new flows, but not this one"
                                     : reason_of(status, instance),
            false);
      }
    }
  }

  void describe(const PacketTrace::PolicyChoice& tried) {
    const PolicyKey* known = compiler_.policies().key_of(tried.policy, tried.timeline);
    if (known == nullptr) return;
    const PolicyKey& key = *known;
    const CompiledPolicy* policy = compiler_.policies().find(key);
    add("policy", key, tried.path ? "up" : "no valid path");
    if (tried.path || trace_.drop == Drop::kPolicyInvalid) {
      view_["policy"] = {{"color", key.color}, {"endpoint", key.endpoint}};
    }
    view_["doubts"] = view_doubts(tried.doubts);
    if (policy == nullptr || policy->timeline->serial != tried.timeline) return;
    const auto statuses = path_statuses(key, *policy, compiler_.policies().binding_sids(), time_);
    const PolicyForecast forecast(*policy, time_.time);
    for (std::size_t rank = 0; rank < policy->candidates.size(); ++rank) {
      const Candidate& candidate = policy->candidates[rank];
      const PathStatus& status = statuses[rank];
      const bool is_taken = tried.path == rank;
      add("path", label_of(candidate), path_text(candidate, status, forecast.next_change(rank)),
          is_taken);
      if (is_taken) view_["path"] = view_path(candidate);
      if (is_taken || status.state == PathState::kNoValidList) {
        describe_lists(*candidate.path, status.lists,
                       is_taken ? std::optional(tried.list) : std::nullopt);
      }
    }
  }

  void describe_lists(const CandidatePath& path, std::span<const ListStatus> statuses,
                      std::optional<std::size_t> taken) {
    const auto is_usable = [&](std::size_t i) { return statuses[i].is_active || taken == i; };
    std::uint64_t total = 0;
    for (std::size_t i = 0; i < path.lists.size(); ++i) {
      total += is_usable(i) ? path.lists[i].weight : 0;
    }
    for (std::size_t i = 0; i < path.lists.size(); ++i) {
      const std::string weight = fmt::format("weight {} of {}{}", path.lists[i].weight, total,
                                             taken == i ? "" : "; the flow's hash chose another");
      std::string text = is_usable(i) ? weight : reason_of(statuses[i]);
      if (statuses[i].doubts != Doubts{}) {
        text += (text.empty() ? "doubtful: " : "; doubtful: ") + to_text(statuses[i].doubts);
      }
      add("list", joined(path.lists[i].segments, " "), std::move(text), taken == i);
    }
  }

  void describe(const PacketTrace::Egress& egress) {
    const auto members = compiler_.adjacencies().members(egress.next_hops);
    const bool is_resolved = egress.next_hop.mtu != 0;
    if (egress.segment_count != 0) {
      view_["segments"] =
          std::vector(egress.segments.begin(), egress.segments.begin() + egress.segment_count);
    }
    const auto is_chosen = [&](const Neighbor& neighbor) {
      return !is_resolved ||
             (neighbor.port == egress.next_hop.port &&
              context_.model.kernel_rib.mac(neighbor) == egress.next_hop.destination);
    };
    const auto chosen = std::ranges::find_if(members, is_chosen);
    if (chosen == members.end()) return;
    const std::uint16_t link =
        is_resolved ? egress.next_hop.mtu : compiler_.adjacencies().mtu(egress.next_hops);
    view_["mtu"] = link - std::min(link, egress.overhead);
    view_["next_hop"] = {{"port", context_.ports.at(chosen->port).name},
                         {"address", chosen->address},
                         {"mac", is_resolved ? Json(egress.next_hop.destination) : Json()}};
  }

  /// The rules that lost are listed behind the rule that was taken.
  void describe_lost_rules(const IpAddress& destination) {
    const std::size_t first_lost = steps_.size();
    const auto& flow_rules = compiler_.vrf(kDefaultTable).flows().rules();
    for (std::size_t i = 0; i < flow_rules.size(); ++i) {
      const FlowMatch& match = flow_rules[i].steer.match;
      if (flow_rule_ == i || !match.destination.contains(destination)) continue;
      const char* reason =
          i > flow_rule_.value_or(i) ? "an earlier rule matches" : "does not match";
      add("rule", match, leads_somewhere(TableKind::kFlows) ? reason : kTooLate, false);
    }
    const auto& steered = match_in(TableKind::kSteering);
    for (int length = address_bits(destination.family); length >= 0; --length) {
      const Prefix prefix = Prefix::covering(destination, static_cast<std::uint8_t>(length));
      const auto* rule = compiler_.vrf(kDefaultTable).steering().rules().find(prefix);
      if (rule == nullptr ||
          (steered && steered->prefix == prefix && leads_somewhere(TableKind::kSteering))) {
        continue;
      }
      add("rule", prefix, why_prefix_lost(prefix, *rule), false);
    }
    auto& steps = steps_.get_ref<Json::array_t&>();
    const auto at = [&](std::size_t i) { return steps.begin() + static_cast<std::ptrdiff_t>(i); };
    std::rotate(at(after_rules_), at(first_lost), steps.end());
  }

  const char* why_prefix_lost(const Prefix& prefix, const SteeringCompiler::Rule& rule) const {
    if (rule.unresolved) return "it has no policy, and no route by a port";
    if (compiler_.vrf(kDefaultTable).steering().result_of(prefix, rule) == FibResult{}) {
      return "a route of the host's own overrides it";
    }
    return match_in(TableKind::kSteering) ? "a longer prefix matches" : kTooLate;
  }

  const std::optional<PacketTrace::Matched>& match_in(TableKind kind) const {
    return matches_.at(static_cast<std::size_t>(kind));
  }

  bool leads_somewhere(TableKind kind) const {
    const auto& matched = match_in(kind);
    return matched && matched->result.kind() != Kind::kPlain;
  }

  /// Whether a worker gets to see the packet at all.
  bool is_diverted() const {
    const auto& ports = context_.config.dataplane.ports;
    const PortSettings& port = ports.at(trace_.port);
    const PortSettings& wire = port.vlan != 0 ? ports.at(port.parent) : port;
    const auto& local = match_in(TableKind::kLocal);
    const bool is_probe = trace_.drop >= Drop::kProbeLate ||
                          trace_.end == PacketTrace::End::kProbeReply ||
                          trace_.events[static_cast<std::size_t>(PacketEvent::kProbesReflected)];
    return wire.driver != PortSettings::Driver::kInterface || is_probe ||
           trace_.drop == Drop::kDomainEdge || (local && local->result.is_sid()) ||
           leads_somewhere(TableKind::kServices) || leads_somewhere(TableKind::kFlows) ||
           leads_somewhere(TableKind::kSteering);
  }

  static constexpr const char* kTooLate = "an earlier stage settles the packet";

  const PacketTrace& trace_;
  const ShowContext& context_;
  const Compiler& compiler_;
  Moment time_;
  bool with_alternatives_;
  Json view_;
  Json steps_ = Json::array();
  std::size_t after_rules_ = 0;
  std::array<std::optional<PacketTrace::Matched>, kTableKinds> matches_;
  std::optional<std::size_t> flow_rule_;
};

}  // namespace

Json view_path(const Candidate& candidate) {
  return {{"name", or_null(candidate.path->name)},
          {"origin", candidate.origin},
          {"discriminator", candidate.discriminator},
          {"preference", candidate.path->preference}};
}

Json view_packet_trace(const PacketTrace& trace, const ShowContext& context, Moment time,
                       bool with_alternatives) {
  return PacketTraceView(trace, context, time, with_alternatives).describe();
}

}  // namespace headway
