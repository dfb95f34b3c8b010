#include "ports/memory_plan.hpp"

#include <algorithm>

#include "ports/eal.hpp"

namespace headway {
namespace {

using Driver = PortSettings::Driver;

/// Memory beside each pool, for the rings, the drivers' data and the gaps at page boundaries.
constexpr std::size_t kBesideEachPool = 16U << 20;
/// DPDK insists on having some of its own data on the calling thread's node.
constexpr std::size_t kOnce = 32U << 20;

}  // namespace

MemoryPlan::MemoryPlan(std::span<const Port> ports, const std::vector<unsigned>& cpus,
                       std::size_t per_worker, const Sysfs& sysfs) {
  const bool has_hugepages = std::ranges::any_of(
      ports, [](const Port& port) { return port.settings().driver == Driver::kPci; });
  if (has_hugepages) control_node = sysfs.node_of_cpu(control_cpus(cpus).front());
  for (const unsigned cpu : cpus) {
    worker_nodes.push_back(has_hugepages ? std::optional(sysfs.node_of_cpu(cpu)) : std::nullopt);
  }

  // A buffer of any pool may wait in any worker, and in any port's transmit rings.
  std::size_t on_their_way = cpus.size() * per_worker;
  for (const Port& port : ports) {
    const PortSettings& settings = port.settings();
    BufferKind kind{worker_nodes.front(), settings.mtu > kOrdinaryMtu,
                    !has_hugepages || settings.driver == Driver::kInterface};
    if (settings.driver == Driver::kVlan) kind = of_ports[settings.parent];
    if (settings.driver == Driver::kPci) {
      if (const auto node = sysfs.node_of_device(device_name(settings.device))) kind.node = node;
    }
    of_ports.push_back(kind);
    buffers[kind] += port.receive_buffers();
    on_their_way += port.send_buffers();
  }
  for (auto& [kind, count] : buffers) count += on_their_way;
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].settings().driver != Driver::kInterface) continue;
    // Other AF_XDP devices copy this pool's packets, so they hold none of its buffers.
    spare_buffers[static_cast<PortIndex>(i)] =
        ports[i].receive_buffers() + ports[i].send_buffers() + cpus.size() * per_worker;
  }

  for (const auto& node : worker_nodes) {
    of_workers.push_back(std::ranges::max(of_ports, {}, [&](const BufferKind& kind) {
      return std::pair(kind.is_jumbo, kind.node == node);
    }));
  }
}

std::map<std::optional<unsigned>, std::size_t> MemoryPlan::needs() const {
  std::map<std::optional<unsigned>, std::size_t> needs;
  for (const auto& [kind, count] : buffers) {
    needs[kind.node] += count * kind.octets() + kBesideEachPool;
  }
  needs[control_node] += kOnce;
  // Ordinary memory has to be asked for at the start, and costs nothing until it is used.
  for (const auto& [port, count] : spare_buffers) {
    if (!control_node) needs[std::nullopt] += count * of_ports[port].octets() + kBesideEachPool;
  }
  return needs;
}

}  // namespace headway
