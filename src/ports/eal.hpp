// DPDK's environment. It needs hugepages only for PCI devices.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace headway {

/// Throws the error of a DPDK call that returned a negative errno.
void check_dpdk(int result, const std::string& doing);

/// The CPUs for the workers: `wanted`, or else the last one. Throws if this process cannot use one.
std::vector<unsigned> worker_cpus(const std::vector<unsigned>& wanted);

/// The CPUs that no worker uses, or the workers' CPUs if there are no others.
std::vector<unsigned> control_cpus(const std::vector<unsigned>& workers);

/// One per process. Worker i runs on logical core i + 1; the calling thread moves to
/// control_cpus().
class Eal {
 public:
  /// Without PCI devices, DPDK takes `octets` of ordinary memory. With any, it takes hugepages.
  Eal(const std::vector<unsigned>& workers, const std::vector<std::string>& pci_devices,
      std::size_t octets);
  Eal(const Eal&) = delete;
  Eal& operator=(const Eal&) = delete;
  ~Eal();
};

}  // namespace headway
