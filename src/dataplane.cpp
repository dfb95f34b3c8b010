#include "dataplane.hpp"

#include <rte_launch.h>
#include <rte_mempool.h>

#include <deque>
#include <stdexcept>

#include "ports/eal.hpp"
#include "ports/memory_plan.hpp"
#include "stages/simulate.hpp"
#include "stages/totals.hpp"
#include "worker.hpp"

namespace headway {
namespace {

/// What a worker can hold outside the rings: two bursts and their fragments, its cache of a pool,
/// and what its pipeline keeps.
constexpr std::size_t kBuffersPerWorker = 1024 + Pipeline::kKeptBuffers;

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

struct Dataplane::State : Inspector, DataplaneHealth {
  State(DataplaneSettings initial, Warn warner)
      : settings(std::move(initial)),
        warn(std::move(warner)),
        rcu(static_cast<unsigned>(settings.workers.size())),
        states(settings.workers.size(), settings.flows_per_worker),
        totals(states,
               [this](PortIndex port) {
                 return settings.ports[port].vlan == 0 ? ports[port].device().losses()
                                                       : DeviceLosses{};
               }),
        requests(settings.workers.size()),
        fib(rcu, totals),
        sessions(std::make_shared<TraceSessions>(rcu, settings.workers.size())) {}

  ~State() override {
    for (Worker& worker : workers) worker.stop();
    if (eal) rte_eal_mp_wait_lcore();
  }

  void check_ports();
  void start_dpdk(const Sysfs& sysfs);
  void open_ports();
  void open_tun();

  std::vector<std::uint64_t> rounds() const override { return totals.rounds(); }
  Usage usage() const override;
  int reopen(PortIndex port) override;

  PacketTrace explain(const PacketKey& packet, PortIndex port, Now now, bool as_new_flow) override {
    return simulate(packet, port, now, settings, fib,
                    as_new_flow ? std::span<FlowTable>() : states.flow_tables(),
                    *pools.begin()->second,
                    as_new_flow ? Moment::Probes::kAnswered : Moment::Probes::kAsKnown);
  }
  std::shared_ptr<TraceSession<PacketTrace>> trace(const TraceRequest& request) override {
    return sessions->trace(request);
  }
  std::shared_ptr<TraceSession<CapturedFrame>> capture(const TraceRequest& request) override {
    return sessions->capture(request);
  }

  DataplaneSettings settings;
  Warn warn;
  std::unique_ptr<MemoryPlan> plan;
  // First, because the rest holds DPDK's memory.
  std::unique_ptr<Eal> eal;
  std::map<BufferKind, BufferPool> pools;
  std::map<PortIndex, BufferPool> own_pools;
  Rcu rcu;
  WorkerStates states;
  Totals totals;
  RequestQueues requests;
  Fib fib;
  std::shared_ptr<TraceSessions> sessions;
  std::vector<Port> ports;
  std::vector<PortInfo> infos;
  std::unique_ptr<Tun> tun;
  std::deque<Worker> workers;
};

void Dataplane::State::check_ports() {
  // A VLAN points at its parent.
  ports.reserve(settings.ports.size());
  for (const PortSettings& port : settings.ports) {
    Port* parent = port.vlan != 0 ? &ports[port.parent] : nullptr;
    for_port(port, [&] {
      ports.emplace_back(settings, static_cast<PortIndex>(ports.size()), parent, warn);
    });
  }
}

void Dataplane::State::start_dpdk(const Sysfs& sysfs) {
  std::vector<std::string> pci_devices;
  for (const PortSettings& port : settings.ports) {
    if (port.driver == PortSettings::Driver::kPci) pci_devices.push_back(port.device);
  }
  auto needs = plan->needs();
  std::string shortages;
  for (const auto& [node, octets] : needs) {
    const std::string advice = node ? sysfs.advice_on_hugepages(*node, octets) : "";
    shortages += (shortages.empty() || advice.empty() ? "" : "; also, ") + advice;
  }
  if (!shortages.empty()) throw std::runtime_error(shortages);
  eal = std::make_unique<Eal>(settings.workers, pci_devices, needs[std::nullopt]);
  for (const auto& [kind, count] : plan->buffers) pools[kind] = create_pool(kind, count);
}

void Dataplane::State::open_ports() {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    Port& port = ports[i];
    rte_mempool& pool = *pools.at(plan->of_ports[i]);
    for_port(port.settings(), [&] { port.open(pool); });
    if (port.filter() != nullptr) fib.attach(*port.filter());
    PortInfo& info = infos.emplace_back(port.info());
    if (pool.socket_id >= 0) info.numa_node = pool.socket_id;

    if (port.settings().driver != PortSettings::Driver::kPci) continue;
    if (info.queues > 1 && !info.has_rss) {
      warn("port " + info.name + ": its NIC has no RSS, so one worker receives all its packets");
    }
    if (std::ranges::count(plan->worker_nodes, info.numa_node) == 0) {
      warn("port " + info.name + " is on NUMA node " + std::to_string(pool.socket_id) +
           ", and none of dataplane.workers is");
    }
  }
}

void Dataplane::State::open_tun() {
  if (std::ranges::none_of(ports, &Port::has_linux_side)) return;
  try {
    tun = std::make_unique<Tun>(settings.workers.size());
  } catch (const std::exception& error) {
    warn(std::string(error.what()) +
         "; what a worker cannot hand to Linux counts as no_linux_side");
  }
}

Usage Dataplane::State::usage() const {
  Usage usage{.retired = rcu.waiting()};
  const auto add = [&](const auto& some_pools) {
    for (const auto& [key, pool] : some_pools) {
      usage.buffers += pool->size;
      usage.buffers_in_use += rte_mempool_in_use_count(pool.get());
    }
  };
  add(pools);
  add(own_pools);
  return usage;
}

int Dataplane::State::reopen(PortIndex port) {
  return ports.at(port).reopen(rcu, [&]() -> rte_mempool& {
    if (!own_pools.contains(port)) {
      own_pools.emplace(port,
                        create_pool(plan->of_ports[port], plan->spare_buffers.at(port), false));
    }
    return *own_pools.at(port);
  });
}

Dataplane::Dataplane(DataplaneSettings settings, const Clock& clock, const Warn& warn) {
  settings.workers = worker_cpus(settings.workers);
  settings.instructions = choose_instructions(settings.instructions);
  state_ = std::make_unique<State>(std::move(settings), warn);
  State& state = *state_;
  state.check_ports();
  const Sysfs sysfs;
  state.plan =
      std::make_unique<MemoryPlan>(state.ports, state.settings.workers, kBuffersPerWorker, sysfs);
  state.start_dpdk(sysfs);
  state.open_ports();
  state.open_tun();

  const Worker::Shared shared{state.settings,  state.ports,  state.tun.get(), state.fib,
                              *state.sessions, state.states, state.requests,  clock};
  for (const BufferKind& kind : state.plan->of_workers) {
    const auto index = static_cast<std::uint16_t>(state.workers.size());
    state.workers.emplace_back(index, shared, *state.pools.at(kind), state.rcu.reader(index));
  }
}

Dataplane::~Dataplane() = default;

Instructions Dataplane::instructions() const {
  return choose_instructions(state_->settings.instructions);
}

std::vector<PortInfo> Dataplane::ports() const { return state_->infos; }

WorkerRequests& Dataplane::requests() { return state_->requests; }

Inspector& Dataplane::inspector() { return *state_; }

DataplaneHealth& Dataplane::health() { return *state_; }

Publisher& Dataplane::publisher() { return state_->fib; }

const Statistics& Dataplane::statistics() const { return state_->totals; }

void Dataplane::follow_links() {
  for (Port& port : state_->ports) port.follow_link();
  try {
    if (state_->tun) state_->tun->make();
  } catch (const std::runtime_error& error) {
    state_->warn(error.what());
  }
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
