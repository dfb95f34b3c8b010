// Which packet buffers the ports and workers get, and how much memory that takes.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "ports/pci.hpp"
#include "ports/pool.hpp"
#include "ports/port.hpp"

namespace headway {

struct MemoryPlan {
  /// `per_worker` is how many buffers a worker can hold outside the ports' rings.
  MemoryPlan(std::span<const Port> ports, const std::vector<unsigned>& cpus, std::size_t per_worker,
             const Sysfs& sysfs);

  /// The octets that DPDK needs on each NUMA node. Without hugepages there is one entry, for none.
  std::map<std::optional<unsigned>, std::size_t> needs() const;

  std::map<BufferKind, std::size_t> buffers;
  /// For each `interface` port, the size of the pool that it gets if the interface is made again.
  /// The old device takes the port's share of the first pool with it.
  std::map<PortIndex, std::size_t> spare_buffers;
  /// The pool of each port, and the pool from which each worker allocates.
  std::vector<BufferKind> of_ports;
  std::vector<BufferKind> of_workers;
  /// The NUMA nodes of the control thread and of each worker, if there are hugepages.
  std::optional<unsigned> control_node;
  std::vector<std::optional<unsigned>> worker_nodes;
};

}  // namespace headway
