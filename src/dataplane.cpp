#include "dataplane.hpp"

#include <rte_launch.h>

#include <deque>
#include <stdexcept>

#include "ports/eal.hpp"
#include "worker.hpp"

namespace headway {
namespace {

/// What a worker can hold outside the rings: a burst, and its cache of the pool.
constexpr std::size_t kBuffersPerWorker = 512;

/// Runs `step`, and puts the port's name in front of any error.
template <class Step>
void for_port(const PortSettings& port, Step step) {
  try {
    step();
  } catch (const std::exception& error) {
    throw std::runtime_error("port " + port.name + ": " + error.what());
  }
}

}  // namespace

struct Dataplane::State {
  explicit State(DataplaneSettings initial)
      : settings(std::move(initial)),
        reclaimer(static_cast<unsigned>(settings.workers.size())),
        counters(settings.workers.size(), settings.flows_per_worker,
                 [this](PortIndex port) { return ports[port].device().losses(); }),
        tables(reclaimer, counters) {}

  ~State() {
    for (Worker& worker : workers) worker.stop();
    if (eal) rte_eal_mp_wait_lcore();
  }

  DataplaneSettings settings;
  Reclaimer reclaimer;
  Counters counters;
  Tables tables;
  std::unique_ptr<Eal> eal;
  std::vector<Port> ports;
  std::deque<Worker> workers;
};

Dataplane::Dataplane(DataplaneSettings settings, const Clock& clock,
                     const std::function<void(const std::string&)>& warn) {
  settings.workers = worker_cpus(settings.workers);
  const auto workers = static_cast<std::uint16_t>(settings.workers.size());
  state_ = std::make_unique<State>(std::move(settings));
  State& state = *state_;

  std::size_t buffers = workers * kBuffersPerWorker;
  for (const PortSettings& port : state.settings.ports) {
    for_port(port,
             [&] { buffers += state.ports.emplace_back(port, workers, warn).buffers_needed(); });
  }
  state.eal = std::make_unique<Eal>(state.settings.workers, buffers);
  for (std::size_t i = 0; i < state.ports.size(); ++i) {
    Port& port = state.ports[i];
    const auto index = static_cast<PortIndex>(i);
    for_port(state.settings.ports[i], [&] { port.open(index, state.eal->pool()); });
    if (port.filter() != nullptr) state.tables.attach(index, *port.filter());
  }

  const Worker::Shared shared{state.settings, state.ports, state.tables, clock};
  for (std::uint16_t i = 0; i < workers; ++i) {
    state.workers.emplace_back(i, shared, state.counters, state.reclaimer.reader(i));
  }
}

Dataplane::~Dataplane() = default;

std::vector<PortInfo> Dataplane::ports() const {
  std::vector<PortInfo> infos;
  infos.reserve(state_->ports.size());
  for (const Port& port : state_->ports) infos.push_back(port.info());
  return infos;
}

Publisher& Dataplane::publisher() { return state_->tables; }

const Statistics& Dataplane::statistics() const { return state_->counters; }

void Dataplane::follow_links() {
  for (Port& port : state_->ports) port.follow_link();
}

void Dataplane::start() {
  const auto run = [](void* worker) {
    static_cast<Worker*>(worker)->run();
    return 0;
  };
  unsigned core = 0;
  for (Worker& worker : state_->workers) {
    check_dpdk(rte_eal_remote_launch(run, &worker, ++core), "starting a worker");
  }
}

}  // namespace headway
