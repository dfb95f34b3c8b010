#include "ports/eal.hpp"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>
#include <sched.h>

#include <algorithm>
#include <stdexcept>

#include "headway/headers.hpp"
#include "headway/settings.hpp"
#include "ports/descriptor.hpp"

namespace headway {
namespace {

// An AF_XDP frame is the whole buffer and may not exceed a page; the kernel keeps 256 octets of it.
constexpr std::uint16_t kDataRoom = 3584;
static_assert(kDataRoom >= RTE_PKTMBUF_HEADROOM + 256 + sizeof(EthernetHeader) + kMaxMtu);

constexpr unsigned kPoolCache = 256;
constexpr std::size_t kMegabytesBesidePool = 48;

std::vector<unsigned> allowed_cpus() {
  cpu_set_t set;
  checked(sched_getaffinity(0, sizeof set, &set), "reading the CPU affinity");
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

std::string comma_separated(const std::vector<unsigned>& cpus) {
  std::string text;
  for (const unsigned cpu : cpus) text += (text.empty() ? "" : ",") + std::to_string(cpu);
  return text;
}

std::string core_map(const std::vector<unsigned>& workers) {
  std::vector<unsigned> others = allowed_cpus();
  std::erase_if(others, [&](unsigned cpu) { return std::ranges::count(workers, cpu) != 0; });
  std::string map = "0@(" + comma_separated(others.empty() ? workers : others) + ")";
  for (std::size_t i = 0; i < workers.size(); ++i) {
    map += "," + std::to_string(i + 1) + "@" + std::to_string(workers[i]);
  }
  return map;
}

rte_mempool* create_pool(std::size_t buffers) {
  // The AF_XDP driver takes the pool for one run of buffers without gaps. An ordinary pool on 4 KiB
  // pages is not: it starts each buffer on a page of its own.
  rte_mempool* pool = rte_mempool_create_empty(
      "packets", static_cast<unsigned>(buffers), sizeof(rte_mbuf) + kDataRoom, kPoolCache,
      sizeof(rte_pktmbuf_pool_private), SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG);
  const std::string doing = "allocating " + std::to_string(buffers) + " packet buffers";
  if (pool == nullptr) check_dpdk(-rte_errno, doing);
  check_dpdk(rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), nullptr), doing);
  rte_pktmbuf_pool_private layout{
      .mbuf_data_room_size = kDataRoom, .mbuf_priv_size = 0, .flags = 0};
  rte_pktmbuf_pool_init(pool, &layout);
  check_dpdk(rte_mempool_populate_default(pool), doing);
  rte_mempool_obj_iter(pool, rte_pktmbuf_init, nullptr);
  return pool;
}

}  // namespace

void check_dpdk(int result, const std::string& doing) {
  if (result < 0) throw std::runtime_error(doing + ": " + rte_strerror(-result));
}

std::vector<unsigned> worker_cpus(const std::vector<unsigned>& wanted) {
  const std::vector<unsigned> allowed = allowed_cpus();
  if (wanted.empty()) return {allowed.back()};
  for (const unsigned cpu : wanted) {
    if (std::ranges::count(allowed, cpu) == 0) {
      throw std::runtime_error("dataplane.workers names CPU " + std::to_string(cpu) +
                               ", but this process may only use " + comma_separated(allowed));
    }
  }
  return wanted;
}

Eal::Eal(const std::vector<unsigned>& workers, std::size_t buffers) {
  const std::size_t megabytes = buffers * 4096 / (1U << 20) + kMegabytesBesidePool;
  std::vector<std::string> arguments = {"headwayd",
                                        "--no-huge",
                                        "--no-pci",
                                        "--no-shconf",
                                        "--no-telemetry",
                                        "--log-level=*:error",
                                        "--main-lcore=0",
                                        "--lcores=" + core_map(workers),
                                        "-m",
                                        std::to_string(megabytes)};
  std::vector<char*> pointers;
  pointers.reserve(arguments.size());
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  // DPDK greets before it reads its arguments.
  rte_log_set_global_level(RTE_LOG_ERR);
  if (rte_eal_init(static_cast<int>(pointers.size()), pointers.data()) < 0) {
    check_dpdk(-rte_errno, "starting DPDK");
  }
  pool_ = create_pool(buffers);
}

Eal::~Eal() {
  rte_mempool_free(pool_);
  rte_eal_cleanup();
}

}  // namespace headway
