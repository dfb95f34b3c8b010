// DPDK's environment and its packet buffers. Neither needs hugepages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

struct rte_mempool;

namespace headway {

/// Throws the error of a DPDK call that returned a negative errno.
void check_dpdk(int result, const std::string& doing);

/// The CPUs for the workers: `wanted`, or else the last one. Throws if this process cannot use one.
std::vector<unsigned> worker_cpus(const std::vector<unsigned>& wanted);

/// One per process. Worker i runs on logical core i + 1; the calling thread keeps off the workers'
/// CPUs if there is any other.
class Eal {
 public:
  Eal(const std::vector<unsigned>& workers, std::size_t buffers);
  Eal(const Eal&) = delete;
  Eal& operator=(const Eal&) = delete;
  ~Eal();

  /// All ports share it, so a packet crosses from one to another without a copy.
  rte_mempool& pool() const { return *pool_; }

 private:
  rte_mempool* pool_ = nullptr;
};

}  // namespace headway
