#include "api/prometheus/scrape.hpp"

#include <limits>
#include <ranges>

#include "api/show/labels.hpp"
#include "predict/forecast.hpp"

namespace headway {
namespace {

double as_value(auto number) { return static_cast<double>(number); }

double seconds_until(Instant time, Instant now) {
  return time != kNever ? std::chrono::duration<double>(time - now).count()
                        : std::numeric_limits<double>::infinity();
}

}  // namespace

Scrape::Scrape(const ShowContext& context)
    : context_(context), now_(context.clock.now()), scan_{.steady_time = now_.steady} {
  add("headway_build_info", "The version of Headway.", {{"version", HEADWAY_VERSION}}, 1);
  for (const auto& [name, alarm] : context.alarms.active()) {
    add("headway_alarm", "An alarm that stands.", {{"name", name}}, 1);
  }
  std::size_t worker = 0;
  for (const Duration busy : context.statistics.busy_times()) {
    add("headway_worker_busy_seconds_total", "The time that a worker has spent on packets.",
        {{"worker", std::to_string(worker++)}}, std::chrono::duration<double>(busy).count());
  }
  for (const auto& drop : kDrops) {
    add("headway_dropped_packets_total", "Packets that the workers have dropped.",
        {{"reason", std::string(drop.name)}}, as_value(context.statistics.drops(drop.id)));
  }
  for (const auto& event : kEvents) {
    add("headway_packet_events_total", "What else has happened to packets.",
        {{"event", std::string(event.name)}}, as_value(context.statistics.events(event.id)));
  }
  add_ports();
  add_peers();
}

bool Scrape::step() {
  const auto& services = context_.compiler.vrf(kDefaultTable).services().services();
  if (!services.empty() && context_.statistics.count_flows(scan_)) return true;
  if (const auto* policy = advance(context_.compiler.policies().policies(), policy_cursor_)) {
    add_policy(policy->first, *policy->second.compiled);
    return true;
  }
  const auto* service = advance(services, service_cursor_);
  if (service != nullptr) add_service(service->second);
  return service != nullptr;
}

std::vector<prometheus::MetricFamily> Scrape::take() {
  add_totals();
  std::vector<prometheus::MetricFamily> all;
  all.reserve(families_.size());
  for (auto& [name, family] : std::views::reverse(families_)) all.push_back(std::move(family));
  return all;
}

void Scrape::add(std::string_view name, std::string_view help, Labels labels, double value) {
  using prometheus::MetricType;
  const auto [family, is_new] = families_.try_emplace(name);
  if (is_new) {
    family->second = {std::string(name), std::string(help),
                      name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge};
  }
  family->second.metric.push_back({std::move(labels), {value}, {value}});
}

void Scrape::add_ports() {
  for (std::size_t i = 0; i < context_.ports.size(); ++i) {
    const auto index = static_cast<PortIndex>(i);
    const PortTotals totals = context_.statistics.port(index);
    const Labels port = {{"port", context_.ports[i].name}};
    add("headway_port_up", "Whether a port has its link.", port,
        as_value(context_.model.kernel_rib.link(index).up));
    add("headway_port_received_packets_total", "Packets that the workers have taken from a port.",
        port, as_value(totals.received));
    add("headway_port_sent_packets_total", "Packets that a port has taken from the workers.", port,
        as_value(totals.sent));
    add("headway_port_missed_packets_total", "Packets lost in a device before a worker saw them.",
        port, as_value(totals.lost.missed));
    add("headway_port_send_errors_total", "Packets lost in a device after they counted as sent.",
        port, as_value(totals.lost.send_errors));
  }
}

void Scrape::add_peers() {
  const bgp::ImportStatistics none;
  for (const auto& [address, peer] : context_.speaker.peers()) {
    const Labels labels = {{"peer", to_string(address)}};
    const bgp::PeerCounts& counts = context_.rib.counts(address);
    const auto known = context_.importer.statistics().find(address);
    const auto& imported = known != context_.importer.statistics().end() ? known->second : none;
    add("headway_peer_up", "Whether a BGP peering is established.", labels,
        as_value(peer.established() != nullptr));
    add("headway_peer_sessions_total", "How often a peering has come up.", labels,
        as_value(peer.times_established()));
    add("headway_peer_paths", "The candidate paths from a peer.", labels,
        as_value(counts.paths.all));
    add("headway_peer_stale_paths", "Those of them that have outlived their session.", labels,
        as_value(counts.paths.stale));
    add("headway_peer_routes", "The other routes from a peer.", labels,
        as_value(counts.routes.all));
    add("headway_peer_updates_total", "The UPDATEs from a peer.", labels,
        as_value(imported.updates));
    add("headway_peer_malformed_updates_total", "The UPDATEs that were treated as withdrawals.",
        labels, as_value(imported.malformed));
  }
}

void Scrape::add_policy(const PolicyKey& key, const CompiledPolicy& policy) {
  const Timeline& timeline = *policy.timeline;
  const auto active = timeline.rank_of(timeline.at(now_.wall));
  const PolicyForecast forecast(policy, now_.wall);
  const Instant next_switch = forecast.next_change().value_or(kNever);
  const Instant next_gap =
      active ? forecast.next_gap().value_or(Period{kNever, kNever}).from : now_.wall;
  next_switch_ = std::min(next_switch_, next_switch);
  if (active) next_gap_ = std::min(next_gap_, next_gap);
  ++policies_.at(active ? 1 : 0);
  for (const auto& [segments, list] : policy.probes.lists) {
    ++probes_.at(static_cast<std::size_t>(list.probe->record->state_at(now_.wall)));
  }
  if (policies_[0] + policies_[1] > context_.config.prometheus.max_detail) {
    ++left_out_;
    return;
  }

  Labels labels = {{"color", std::to_string(key.color)}, {"endpoint", to_string(key.endpoint)}};
  const Traffic traffic = context_.statistics.traffic(SlotKind::kPolicy, policy.slot->slot());
  add("headway_policy_up", "Whether a policy has a valid path.", labels,
      as_value(active.has_value()));
  add("headway_policy_packets_total", "Packets that a policy has given a segment list.", labels,
      as_value(traffic.packets));
  add("headway_policy_bytes_total", "Their size before encapsulation.", labels,
      as_value(traffic.bytes));
  add("headway_policy_next_switch_seconds", "Until other lists come into force in a policy.",
      labels, seconds_until(next_switch, now_.wall));
  add("headway_policy_next_gap_seconds", "Until a policy has no path; 0 while it has none.", labels,
      seconds_until(next_gap, now_.wall));
  for (const auto& [segments, list] : policy.probes.lists) {
    Labels of_list = labels;
    of_list.push_back({"segments", joined(segments, " ")});
    add_probe(of_list, *list.probe->record);
  }
  labels.push_back({"name", name_of(policy)});
  labels.push_back({"path", active ? label_of(policy.candidates[*active]) : ""});
  add("headway_policy_info", "The names of a policy and of its active path.", labels, 1);
}

void Scrape::add_probe(const Labels& labels, const ProbeRecord& record) {
  if (++detailed_probes_ > context_.config.prometheus.max_detail) {
    ++left_out_;
    return;
  }
  const ProbeState state = record.state_at(now_.wall);
  add("headway_probe_up", "Whether a list's probes are answered.", labels,
      as_value(state == ProbeState::kUp));
  add("headway_probe_dead", "Whether its probes say that a list is dead.", labels,
      as_value(state == ProbeState::kDead));
  add("headway_probe_sent_total", "The probes sent down a list.", labels,
      as_value(record.sent.value()));
  add("headway_probe_lost_total", "Those of them that got no reply.", labels,
      as_value(record.lost.value()));
  add("headway_probe_deaths_total", "How often a list has been found dead.", labels,
      as_value(record.deaths.value()));
  const auto round_trip = record.round_trip();
  if (!round_trip) return;
  using Seconds = std::chrono::duration<double>;
  add("headway_probe_round_trip_seconds", "A list's smoothed round trip.", labels,
      Seconds(*round_trip).count());
  add("headway_probe_jitter_seconds", "The mean deviation of its round trip.", labels,
      Seconds(record.jitter()).count());
}

void Scrape::add_service(const CompiledService& service) {
  const ServiceStatus statuses(*service.service, now_.wall);
  ++services_.at(statuses.is_up() ? 1 : 0);
  detailed_instances_ += std::max<std::size_t>(service.places.size(), 1);
  if (detailed_instances_ > context_.config.prometheus.max_detail) {
    ++left_out_;
    return;
  }
  const std::string address = address_of(*service.settings);
  add("headway_service_up", "Whether a service has a live instance.",
      {{"service", address}, {"name", service.settings->name}}, as_value(statuses.is_up()));
  for (const auto& [id, place] : service.places) {
    const Labels labels = {
        {"service", address},
        {"endpoint", to_string(id.egress)},
        {"id", id.csci_id ? to_string(*id.csci_id) : fmt::format("color {}", id.color)}};
    const InstanceStatus& status = statuses.of(place);
    const Traffic traffic = context_.statistics.traffic(SlotKind::kInstance, place.slot->slot());
    add("headway_instance_live", "Whether an instance has a path, and its site is up.", labels,
        as_value(status.is_live));
    add("headway_instance_share_ratio",
        "The part of its service's new flows that an instance takes.", labels, status.share);
    add("headway_instance_flows", "The flows on an instance that have not idled out.", labels,
        as_value(scan_.flows[place.tag]));
    add("headway_instance_packets_total", "Packets sent towards an instance.", labels,
        as_value(traffic.packets));
    add("headway_instance_bytes_total", "Their size before encapsulation.", labels,
        as_value(traffic.bytes));
  }
}

void Scrape::add_totals() {
  for (const std::size_t up : {0U, 1U}) {
    const Labels state = {{"state", up != 0 ? "up" : "down"}};
    add("headway_policies", "All policies, by whether they have a valid path.", state,
        as_value(policies_.at(up)));
    add("headway_services", "All services, by whether they have a live instance.", state,
        as_value(services_.at(up)));
  }
  for (std::size_t state = 0; state < probes_.size(); ++state) {
    add("headway_probed_lists", "All probed lists, by the state of their probes.",
        {{"state", std::string(name_of(static_cast<ProbeState>(state)))}},
        as_value(probes_.at(state)));
  }
  add("headway_next_switch_seconds", "Until other lists come into force in any policy.", {},
      seconds_until(next_switch_, now_.wall));
  add("headway_next_gap_seconds", "Until any policy that is up has no path.", {},
      seconds_until(next_gap_, now_.wall));
  add("headway_left_out",
      "The policies, probed lists and services that max_detail leaves without series.", {},
      as_value(left_out_));
}

}  // namespace headway
