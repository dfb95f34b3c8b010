#include "daemon/control_plane.hpp"

#include <nlohmann/json.hpp>
#include <utility>

#include "api/rpc/json_values.hpp"
#include "api/show/methods.hpp"
#include "api/show/queries.hpp"
#include "config/apply.hpp"
#include "config/metric_keys.hpp"
#include "config/reader/values.hpp"
#include "daemon/reconfigure.hpp"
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

/// A method that runs `action` on the peer that the parameter `peer` names.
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

ControlPlane::ControlPlane(EventLoop& loop, const Clock& clock, const std::string& config_path,
                           Config& config, StartupResources& resources,
                           const DataplaneHandles& dataplane)
    : loop_(loop),
      clock_(clock),
      resources_(resources),
      model_(dataplane.ports.size(), config.cats, [this] { wake(); }),
      mirror_(loop, model_.kernel_rib, dataplane.ports, dataplane.health, resources.alarms),
      compiler_(model_, config.headend, dataplane.ports, dataplane.publisher),
      path_mtus_(dataplane.publisher),
      bgp_(
          loop, clock, config.bgp, model_, resources.state, [this] { wake(); }, compiler_),
      context_{clock,           config,
               dataplane.ports, model_,
               compiler_,       dataplane.statistics,
               bgp_.speaker(),  bgp_.rib(),
               bgp_.importer(), resources.alarms,
               resources.state, dataplane.health},
      events_(clock, compiler_.policies()),
      policy_editor_(model_, compiler_, resources.state,
                     std::bind_front(&ControlPlane::commit, this)),
      metric_editor_(clock, config.bgp, model_.vrf(kDefaultTable).metrics, resources.state,
                     std::bind_front(&ControlPlane::commit, this)),
      reloader_(loop, config_path, config, resources.alarms,
                {std::bind_front(&ControlPlane::check_reload, this),
                 std::bind_front(&ControlPlane::apply_reload, this)}),
      clock_monitor_(resources.alarms),
      worker_monitor_(resources.alarms),
      probe_monitor_(compiler_.policies().probes(), model_.policies, resources.alarms,
                     std::bind_front(&EventStream::probe_changed, &events_)),
      gateway_monitor_(loop, clock, compiler_, mirror_.neighbors(), resources.alarms),
      ticker_(loop),
      requests_(loop, dataplane.requests.descriptor(), [this, &requests = dataplane.requests] {
        requests.take_all(std::bind_front(&ControlPlane::handle_worker_request, this));
      }) {
  start_model(model_, config, dataplane.ports);
  restore();
  while (compiler_.run(now())) continue;
  compiler_.binding_sids().end_reservations();
  work(kUntilDone);

  compiler_.observe([this](const PolicyKey& key) {
    events_.policy_changed(key);
    gateway_monitor_.policy_changed(key);
  });
  bgp_.observe(std::bind_front(&EventStream::peer_changed, &events_));
  resources.alarms.observe(std::bind_front(&EventStream::alarm_changed, &events_));
  add_show_methods(methods_, context_);
  add_timeline_method(methods_, compiler_, clock);
  add_inspection_methods(methods_, context_, dataplane.inspector, events_);
  add_commands();
}

void ControlPlane::serve() {
  if (resources_.prometheus) exporter_.emplace(loop_, std::move(*resources_.prometheus), context_);
  resources_.state.start();
  bgp_.speaker().start(std::move(resources_.bgp));
  resources_.control.serve(methods_);
  tick();
}

void ControlPlane::restore() {
  const Records& records = resources_.state.loaded();
  if (!records.empty()) log::info("records in {}: {}", resources_.state.path(), records.size());
  std::vector<StoredReport> reports;
  read_records(
      records,
      {.learned = std::bind_front(&BgpReceiver::restore, &bgp_),
       .policy =
           [this](const PolicyKey& key, std::vector<Candidate> paths,
                  const PolicyOptions& options) {
             model_.policies.set_options(key, Origin::kSocket, options);
             for (Candidate& path : paths) model_.policies.set(key, std::move(path));
           },
       .rule =
           [this](const Prefix& prefix, const SteerRule& rule) {
             model_.vrf(kDefaultTable).steering.set(prefix, rule, Origin::kSocket);
           },
       .flow_rule = [this](const FlowSteer& steer) { model_.vrf(kDefaultTable).flows.set(steer); },
       .holder = std::bind_front(&BindingSids::reserve, &compiler_.binding_sids()),
       .report = [&](StoredReport report) { reports.push_back(std::move(report)); }});
  metric_editor_.restore(std::move(reports));
}

void ControlPlane::add_commands() {
  methods_.add("reload", {{}, {"dry_run"}}, [this](const Params& params, const Respond& respond) {
    bool dry_run = false;
    const auto read = [&](Section& section) {
      section.optional("dry_run", dry_run, parse_boolean);
    };
    if (read_parameters(params, respond, read)) reloader_.reload(dry_run, respond);
  });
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

Expected<> ControlPlane::check_reload(const Config& wanted) const {
  if (!compiler_.can_begin_transaction()) {
    return fail("nothing can be changed while a worker is stalled");
  }
  const std::size_t flow_rules = model_.vrf(kDefaultTable).flows.size() -
                                 context_.config.flow_steers.size() + wanted.flow_steers.size();
  return model_.vrf(kDefaultTable)
      .flows.check_room_for(flow_rules)
      .and_then([&] { return compiler_.policies().check_room_for(wanted.named_policies()); })
      .and_then([&] {
        return compiler_.vrf(kDefaultTable).services().check_room_for(wanted.named_services());
      })
      .and_then([&] { return compiler_.sids().check_room_for(wanted.headend); });
}

Expected<> ControlPlane::apply_reload(const Config& wanted, const Difference& difference) {
  // The peers come first, because changing them is the only step that can fail.
  return bgp_.reconfigure(wanted.bgp.peers).map([&] {
    reconfigure(model_, compiler_, wanted, difference, now(),
                std::bind_front(&Mirror::resolve, &mirror_));
    events_.reloaded(difference.changes.size());
    wake();
  });
}

void ControlPlane::handle_worker_request(const WorkerRequest& request) {
  if (request.kind == WorkerRequest::Kind::kResolve) {
    return mirror_.neighbors().refresh({request.address, request.port});
  }
  if (request.kind == WorkerRequest::Kind::kProbe) {
    return probe_monitor_.check(request.probe, now());
  }
  path_mtus_.learn(request.table, request.address, request.mtu, request.was_avoidable,
                   clock_.now().steady);
}

void ControlPlane::wake() {
  if (std::exchange(work_posted_, true)) return;
  loop_.post([this] {
    work_posted_ = false;
    work(kTurn);
  });
}

void ControlPlane::commit(JsonText result, const Respond& respond) {
  const auto report = [this, result = std::move(result), respond](const Expected<>& saved) {
    if (saved && !compiler_.is_held_up()) return respond(result);
    respond(tl::unexpected(RpcError{
        RpcError::kFailed,
        saved ? "the change is saved, but is not in force while a worker is stalled"
              : "the change is in force, but would not survive a restart yet: " + saved.error(),
        {}}));
  };
  awaiting_compiler_.emplace_back([this, report] { resources_.state.when_saved(report); });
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
    save_holder(resources_.state, *sid, binding_sids.winner(*sid));
  }
  while (const auto gateway = compiler_.adjacencies().gateways_to_check().take()) {
    mirror_.neighbors().refresh(*gateway);
  }
}

void ControlPlane::tick() {
  clock_monitor_.check(clock_.now(), clock_is_synchronized());
  worker_monitor_.check(context_.health.rounds());
  probe_monitor_.check_all(now());
  gateway_monitor_.check();
  bgp_.tick();
  compiler_.tick(now());
  // A stalled worker may have held the compiler up, and its recovery wakes nobody.
  wake();
  path_mtus_.expire(clock_.now().steady);
  mirror_.tick();
  for (const Neighbor& neighbor : compiler_.adjacencies().neighbors_in_use(context_.statistics)) {
    mirror_.neighbors().refresh(neighbor);
  }
  ticker_.start(kTick, [this] { tick(); });
}

}  // namespace headway
