#include "dataplane.hpp"

#include <rte_launch.h>
#include <rte_mempool.h>

#include <deque>
#include <stdexcept>

#include "inspection/rehearsal.hpp"
#include "ports/eal.hpp"
#include "ports/memory_plan.hpp"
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

struct Dataplane::State : Inspector {
  explicit State(DataplaneSettings initial)
      : settings(std::move(initial)),
        reclaimer(static_cast<unsigned>(settings.workers.size())),
        counters(settings.workers.size(), settings.flows_per_worker,
                 [this](PortIndex port) {
                   return settings.ports[port].vlan == 0 ? ports[port].device().losses()
                                                         : DeviceLosses{};
                 }),
        notices(settings.workers.size()),
        tables(reclaimer, counters),
        watches(std::make_shared<Watches>(reclaimer, settings.workers.size())) {}

  ~State() override {
    for (Worker& worker : workers) worker.stop();
    if (eal) rte_eal_mp_wait_lcore();
  }

  void check_ports(const Warn& warn);
  void start_dpdk(const MemoryPlan& plan, const Sysfs& sysfs);
  void open_ports(const MemoryPlan& plan, const Warn& warn);
  void open_tun(const Warn& warn);

  Journey explain(const PacketKey& packet, PortIndex port, Now now, bool as_new_flow) override {
    return rehearse(packet, port, now, settings, tables,
                    as_new_flow ? std::span<FlowTable>() : counters.flow_tables(),
                    *pools.begin()->second);
  }
  std::shared_ptr<Watch<Journey>> trace(const WatchRequest& request) override {
    return watches->trace(request);
  }
  std::shared_ptr<Watch<CapturedFrame>> capture(const WatchRequest& request) override {
    return watches->capture(request);
  }

  DataplaneSettings settings;
  // First, because the rest holds DPDK's memory.
  std::unique_ptr<Eal> eal;
  std::map<BufferKind, BufferPool> pools;
  Reclaimer reclaimer;
  Counters counters;
  NoticeBoard notices;
  Tables tables;
  std::shared_ptr<Watches> watches;
  std::vector<Port> ports;
  std::vector<PortInfo> infos;
  std::unique_ptr<Tun> tun;
  std::deque<Worker> workers;
};

void Dataplane::State::check_ports(const Warn& warn) {
  // A VLAN points at its parent.
  ports.reserve(settings.ports.size());
  for (const PortSettings& port : settings.ports) {
    Port* parent = port.vlan != 0 ? &ports[port.parent] : nullptr;
    for_port(port, [&] {
      ports.emplace_back(settings, static_cast<PortIndex>(ports.size()), parent, warn);
    });
  }
}

void Dataplane::State::start_dpdk(const MemoryPlan& plan, const Sysfs& sysfs) {
  std::vector<std::string> pci_devices;
  for (const PortSettings& port : settings.ports) {
    if (port.driver == PortSettings::Driver::kPci) pci_devices.push_back(port.device);
  }
  auto needs = plan.needs();
  std::string shortages;
  for (const auto& [node, octets] : needs) {
    const std::string advice = node ? sysfs.advice_on_hugepages(*node, octets) : "";
    shortages += (shortages.empty() || advice.empty() ? "" : "; also, ") + advice;
  }
  if (!shortages.empty()) throw std::runtime_error(shortages);
  eal = std::make_unique<Eal>(settings.workers, pci_devices, needs[std::nullopt]);
  for (const auto& [kind, count] : plan.buffers) pools[kind] = create_pool(kind, count);
}

void Dataplane::State::open_ports(const MemoryPlan& plan, const Warn& warn) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    Port& port = ports[i];
    rte_mempool& pool = *pools.at(plan.of_ports[i]);
    for_port(port.settings(), [&] { port.open(pool); });
    if (port.filter() != nullptr) tables.attach(*port.filter());
    PortInfo& info = infos.emplace_back(port.info());
    if (pool.socket_id >= 0) info.numa_node = pool.socket_id;

    if (port.settings().driver != PortSettings::Driver::kPci) continue;
    if (info.queues > 1 && !info.has_rss) {
      warn("port " + info.name + ": its NIC has no RSS, so one worker receives all its packets");
    }
    if (std::ranges::count(plan.worker_nodes, info.numa_node) == 0) {
      warn("port " + info.name + " is on NUMA node " + std::to_string(pool.socket_id) +
           ", and none of dataplane.workers is");
    }
  }
}

void Dataplane::State::open_tun(const Warn& warn) {
  if (std::ranges::none_of(ports, &Port::has_linux_side)) return;
  try {
    tun = std::make_unique<Tun>(settings.workers.size());
  } catch (const std::exception& error) {
    warn(std::string(error.what()) +
         "; what a worker cannot hand to Linux counts as no_linux_side");
  }
}

Dataplane::Dataplane(DataplaneSettings settings, const Clock& clock, const Warn& warn) {
  settings.workers = worker_cpus(settings.workers);
  settings.instructions = choose_instructions(settings.instructions);
  state_ = std::make_unique<State>(std::move(settings));
  State& state = *state_;
  state.check_ports(warn);
  const Sysfs sysfs;
  const MemoryPlan plan(state.ports, state.settings.workers, kBuffersPerWorker, sysfs);
  state.start_dpdk(plan, sysfs);
  state.open_ports(plan, warn);
  state.open_tun(warn);

  const Worker::Shared shared{state.settings, state.ports,    state.tun.get(), state.tables,
                              *state.watches, state.counters, state.notices,   clock};
  for (const BufferKind& kind : plan.of_workers) {
    const auto index = static_cast<std::uint16_t>(state.workers.size());
    state.workers.emplace_back(index, shared, *state.pools.at(kind), state.reclaimer.reader(index));
  }
}

Dataplane::~Dataplane() = default;

Instructions Dataplane::instructions() const {
  return choose_instructions(state_->settings.instructions);
}

std::vector<PortInfo> Dataplane::ports() const { return state_->infos; }

Notices& Dataplane::notices() { return state_->notices; }

Inspector& Dataplane::inspector() { return *state_; }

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
