#include "daemon/control_plane.hpp"

#include <nlohmann/json.hpp>
#include <utility>

#include "api/views.hpp"
#include "daemon/populate.hpp"

namespace headway {
namespace {

/// Small enough that keepalives and the control socket get their turn within milliseconds.
constexpr std::size_t kChangesPerTurn = 512;
constexpr std::chrono::milliseconds kTick{1000};

}  // namespace

ControlPlane::ControlPlane(EventLoop& loop, const Clock& clock, const Config& config,
                           const std::vector<PortInfo>& ports, Publisher& publisher,
                           const Statistics& statistics)
    : loop_(loop),
      clock_(clock),
      model_(ports.size(), [this] { wake(); }),
      mirror_(loop, model_.network, ports),
      compiler_(model_, config.headend.source, ports, publisher),
      importer_(model_.policies, model_.metrics),
      speaker_(loop, config.bgp, *this),
      ticker_(loop) {
  populate(model_, config, ports);
  compile(SIZE_MAX);

  methods_.add("show.policies",
               [&] { return view_policies(compiler_.policies(), statistics, now()); });
  methods_.add("show.services", [&] {
    return view_services(compiler_.services(), model_.metrics, statistics, now());
  });
  methods_.add("show.bgp", [&] { return view_bgp(config.bgp, speaker_, importer_); });
  methods_.add("show.counters",
               [&] { return view_counters(config.dataplane.ports, model_.network, statistics); });
}

void ControlPlane::serve(Listeners& listeners) {
  speaker_.start(std::move(listeners.bgp));
  listeners.control.serve(methods_);
  tick();
}

void ControlPlane::wake() {
  if (std::exchange(compile_posted_, true)) return;
  loop_.post([this] {
    compile_posted_ = false;
    compile(kChangesPerTurn);
  });
}

void ControlPlane::compile(std::size_t budget) {
  if (compiler_.run(now(), budget)) wake();
  while (const auto gateway = compiler_.next_hops().gateways_to_check().take()) {
    mirror_.refresh(*gateway);
  }
}

void ControlPlane::tick() {
  importer_.tick(now());
  compiler_.tick(now());
  for (const Neighbor& gateway : compiler_.next_hops().gateways()) mirror_.refresh(gateway);
  ticker_.start(kTick, [this] { tick(); });
}

void ControlPlane::on_update(const bgp::Session& session, bgp::Update update) {
  importer_.import(session.context(), std::move(update), now());
}

void ControlPlane::on_down(const bgp::Session& session) {
  importer_.peer_lost(session.context().peer, now());
}

}  // namespace headway
