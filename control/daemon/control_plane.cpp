#include "daemon/control_plane.hpp"

#include <nlohmann/json.hpp>
#include <utility>

#include "api/json_values.hpp"
#include "api/views.hpp"
#include "base/time_text.hpp"
#include "config/metric_keys.hpp"
#include "daemon/populate.hpp"
#include "store/records.hpp"

namespace headway {
namespace {

using Params = RpcDispatcher::Params;
using Respond = RpcDispatcher::Respond;

constexpr std::chrono::milliseconds kTick{1000};

tl::unexpected<RpcError> bad_parameter(std::string_view name, std::string_view expected) {
  return tl::unexpected(
      RpcError{RpcError::kInvalidParams, fmt::format("{}: expected {}", name, expected), {}});
}

RpcDispatcher::Signature metric_signature(bool only_identity) {
  RpcDispatcher::Signature signature;
  for (const MetricKey& key : kMetricKeys) {
    if (key.identifies || !only_identity) signature.optional.emplace_back(key.name);
  }
  return signature;
}

/// A method that does something to the peer that its parameter names.
RpcDispatcher::Method for_peer(bgp::Speaker& speaker, Expected<> (*action)(bgp::Peer&)) {
  return [&speaker, action](const Params& params, const Respond& respond) {
    const auto address = parse_address(params.at("peer"));
    const auto peer = address ? speaker.peers().find(address->unmapped()) : speaker.peers().end();
    if (peer == speaker.peers().end()) {
      return respond(bad_parameter("peer", "the address of a configured peer"));
    }
    if (const auto done = action(peer->second); !done) {
      return respond(tl::unexpected(RpcError{RpcError::kFailed, done.error(), {}}));
    }
    respond(JsonText(Json::object()));
  };
}

}  // namespace

ControlPlane::ControlPlane(EventLoop& loop, const Clock& clock, const Config& config,
                           Claims& claims, const std::vector<PortInfo>& ports, Publisher& publisher,
                           const Statistics& statistics, Notices& notices)
    : loop_(loop),
      clock_(clock),
      claims_(claims),
      statistics_(statistics),
      model_(ports.size(), config.cats, [this] { wake(); }),
      mirror_(loop, model_.network, ports),
      compiler_(model_, config.headend, ports, publisher),
      path_mtus_(publisher),
      bgp_(
          loop, clock, config.bgp, model_, claims.state, [this] { wake(); }, compiler_),
      policy_editor_(model_, claims.state, std::bind_front(&ControlPlane::commit, this)),
      metric_editor_(clock, config.bgp, model_.metrics, claims.state,
                     std::bind_front(&ControlPlane::commit, this)),
      clock_watch_(claims.alarms),
      ticker_(loop),
      notices_(loop, notices.descriptor(), [this, &notices] {
        notices.take_all(std::bind_front(&ControlPlane::attend_to, this));
      }) {
  populate(model_, config, ports);
  restore();
  while (compiler_.run(now())) continue;
  compiler_.binding_sids().end_reservations();
  work(kUntilDone);
  add_views(config, ports);
  add_commands();
}

void ControlPlane::serve() {
  claims_.state.start();
  bgp_.speaker().start(std::move(claims_.bgp));
  claims_.control.serve(methods_);
  tick();
}

void ControlPlane::restore() {
  const Records& records = claims_.state.loaded();
  if (!records.empty()) log::info("records in {}: {}", claims_.state.path(), records.size());
  std::vector<StoredReport> reports;
  read_records(
      records,
      {.learned = std::bind_front(&BgpReceiver::restore, &bgp_),
       .policy =
           [this](const PolicyKey& key, std::vector<Candidate> paths, const EncapOptions& options) {
             model_.policies.set_options(key, Origin::kSocket, options);
             for (Candidate& path : paths) model_.policies.set(key, std::move(path));
           },
       .rule = [this](
                   const Prefix& prefix,
                   const SteerRule& rule) { model_.steering.set(prefix, rule, Origin::kSocket); },
       .flow_rule = [this](const FlowSteer& steer) { model_.flows.set(steer); },
       .holder = std::bind_front(&BindingSids::reserve, &compiler_.binding_sids()),
       .report = [&](StoredReport report) { reports.push_back(std::move(report)); }});
  metric_editor_.restore(std::move(reports));
}

void ControlPlane::add_views(const Config& config, const std::vector<PortInfo>& ports) {
  methods_.add("show.policies", {}, [&](const Params&, const Respond& respond) {
    const Instant time = now();
    const Json head = {{"now", format_instant(time)},
                       {"alarms", view_alarms(claims_.alarms)},
                       {"rejected", view_rejected(bgp_.importer())}};
    respond(JsonText(head, "policies", list_policies(compiler_, statistics_, time)));
  });
  methods_.add("show.routes", {{}, {"prefix"}}, [&](const Params& params, const Respond& respond) {
    std::optional<Prefix> range;
    if (params.contains("prefix")) {
      const auto prefix = parse_prefix(params.at("prefix"));
      if (!prefix) return respond(bad_parameter("prefix", prefix.error()));
      range = *prefix;
    }
    const Instant time = now();
    const Json head = {{"now", format_instant(time)},
                       {"flow_rules", view_flow_rules(compiler_, range, time)}};
    respond(JsonText(head, "routes", list_routes(compiler_, range, time)));
  });
  methods_.add("show.services", {}, [&](const Params&, const Respond& respond) {
    const Now time = clock_.now();
    respond(JsonText({{"now", format_instant(time.wall)}}, "services",
                     list_services(compiler_.services(), model_, statistics_, time)));
  });
  methods_.add("show.sids", {}, [&](const Params&, const Respond& respond) {
    const Json head = {{"sid_blocks", config.headend.sid_blocks},
                       {"local_sids", view_local_sids(compiler_, model_.network,
                                                      config.dataplane.ports, statistics_)}};
    respond(JsonText(head, "binding_sids", list_binding_sids(compiler_, now())));
  });
  methods_.add("show.ports", [this, &config, ports] {
    return view_ports(config.dataplane.ports, ports, model_.network, statistics_);
  });
  methods_.add("show.bgp",
               [&] { return view_bgp(config.bgp, bgp_.speaker(), bgp_.rib(), bgp_.importer()); });
  methods_.add("show.counters",
               [&] { return view_counters(config.dataplane.ports, model_.network, statistics_); });
  methods_.add("show.status", [&] { return view_status(claims_.alarms, claims_.state, now()); });
}

void ControlPlane::add_commands() {
  methods_.add("policy.apply", {{"toml"}, {"name"}},
               std::bind_front(&PolicyEditor::apply, &policy_editor_));
  methods_.add("policy.delete", {{"toml"}, {"name"}},
               std::bind_front(&PolicyEditor::remove, &policy_editor_));
  methods_.add("metric.set", metric_signature(false),
               std::bind_front(&MetricEditor::set, &metric_editor_));
  methods_.add("metric.delete", metric_signature(true),
               std::bind_front(&MetricEditor::remove, &metric_editor_));
  methods_.add("bgp.refresh", {{"peer"}, {}},
               for_peer(bgp_.speaker(), [](bgp::Peer& peer) { return peer.refresh(); }));
  methods_.add("bgp.reset", {{"peer"}, {}}, for_peer(bgp_.speaker(), [](bgp::Peer& peer) {
                 peer.reset();
                 return Expected<>{};
               }));
}

void ControlPlane::attend_to(const Notice& notice) {
  if (notice.kind == Notice::Kind::kResolve) {
    return mirror_.neighbors().refresh({notice.address, notice.port});
  }
  path_mtus_.learn(notice.address, notice.mtu, clock_.now().steady);
}

void ControlPlane::wake() {
  if (std::exchange(work_posted_, true)) return;
  loop_.post([this] {
    work_posted_ = false;
    work(kTurn);
  });
}

void ControlPlane::commit(JsonText result, const Respond& respond) {
  const auto report = [result = std::move(result), respond](const Expected<>& saved) {
    if (saved) return respond(result);
    respond(tl::unexpected(
        RpcError{RpcError::kFailed,
                 "the change is in force, but would not survive a restart yet: " + saved.error(),
                 {}}));
  };
  awaiting_compiler_.emplace_back([this, report] { claims_.state.when_saved(report); });
  wake();
}

void ControlPlane::work(Slice slice) {
  if (work_for(slice, [this] { return bgp_.step(); })) wake();
  if (compiler_.run(now(), slice)) {
    wake();
  } else {
    for (const Callback& callback : std::exchange(awaiting_compiler_, {})) callback();
  }
  BindingSids& binding_sids = compiler_.binding_sids();
  while (const auto sid = binding_sids.changed_contests().take()) {
    save_holder(claims_.state, *sid, binding_sids.winner(*sid));
  }
  while (const auto gateway = compiler_.next_hops().gateways_to_check().take()) {
    mirror_.neighbors().refresh(*gateway);
  }
}

void ControlPlane::tick() {
  clock_watch_.check(clock_.now(), clock_is_synchronised());
  bgp_.tick();
  compiler_.tick(now());
  path_mtus_.expire(clock_.now().steady);
  mirror_.neighbors().tick();
  for (const Neighbor& neighbor : compiler_.next_hops().neighbors_in_use(statistics_)) {
    mirror_.neighbors().refresh(neighbor);
  }
  ticker_.start(kTick, [this] { tick(); });
}

}  // namespace headway
