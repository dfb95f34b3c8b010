#include "ports/pool.hpp"

#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>
#include <rte_memzone.h>

#include <algorithm>
#include <vector>

#include "headway/dataplane/settings.hpp"
#include "headway/fib/encapsulation.hpp"
#include "ports/eal.hpp"

namespace headway {
namespace {

// An AF_XDP frame is the whole buffer and may not exceed a page; the kernel keeps 256 octets of it.
constexpr std::uint16_t kOrdinaryRoom = 3584;
static_assert(kOrdinaryRoom >= RTE_PKTMBUF_HEADROOM + 256 + sizeof(EthernetHeader) + kOrdinaryMtu);
// Some NICs use only whole KiB of a buffer.
constexpr std::uint16_t kJumboRoom = RTE_PKTMBUF_HEADROOM + 10'240;
static_assert(kJumboRoom >= 2 * sizeof(OuterHeaders) + kJumboMtu);

constexpr unsigned kCachedPerThread = 256;
constexpr std::size_t kPageSize = 4096;

std::uint16_t room_of(const BufferKind& kind) { return kind.is_jumbo ? kJumboRoom : kOrdinaryRoom; }

/// DPDK's default layout either leaves gaps at page boundaries or has no addresses for DMA.
void populate_in_one_run(rte_mempool& pool, bool for_devices, const std::string& doing) {
  const std::size_t stride = pool.header_size + pool.elt_size + pool.trailer_size;
  const auto size = RTE_ALIGN_CEIL(stride * pool.size, kPageSize);
  const rte_memzone* zone = rte_memzone_reserve_aligned(
      pool.name, size, pool.socket_id, for_devices ? RTE_MEMZONE_IOVA_CONTIG : 0, kPageSize);
  if (zone == nullptr) return check_dpdk(-rte_errno, doing);
  const auto free_zone = [](rte_mempool_memhdr*, void* slow_parsed) {
    rte_memzone_free(static_cast<const rte_memzone*>(slow_parsed));
  };
  check_dpdk(rte_mempool_populate_iova(&pool, static_cast<char*>(zone->addr),
                                       for_devices ? zone->iova : RTE_BAD_IOVA, size, free_zone,
                                       const_cast<rte_memzone*>(zone)),
             doing);
}

}  // namespace

std::size_t BufferKind::octets() const { return room_of(*this) + 512U; }

BufferPool create_pool(const BufferKind& kind, std::size_t buffers, bool has_caches) {
  static unsigned serial = 0;
  const std::string name = "packets" + std::to_string(++serial);
  const std::string doing = "allocating " + std::to_string(buffers) + " packet buffers";
  BufferPool pool(
      rte_mempool_create_empty(name.c_str(), static_cast<unsigned>(buffers),
                               sizeof(rte_mbuf) + room_of(kind), has_caches ? kCachedPerThread : 0,
                               sizeof(rte_pktmbuf_pool_private),
                               kind.node ? static_cast<int>(*kind.node) : SOCKET_ID_ANY,
                               kind.is_one_run ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0),
      rte_mempool_free);
  if (!pool) throw std::runtime_error(doing + ": " + rte_strerror(rte_errno));
  check_dpdk(rte_mempool_set_ops_byname(pool.get(), rte_mbuf_best_mempool_ops(), nullptr), doing);
  rte_pktmbuf_pool_private layout{
      .mbuf_data_room_size = room_of(kind), .mbuf_priv_size = 0, .flags = 0};
  rte_pktmbuf_pool_init(pool.get(), &layout);
  if (kind.is_one_run) {
    populate_in_one_run(*pool, kind.node.has_value(), doing);
  } else {
    check_dpdk(rte_mempool_populate_default(pool.get()), doing);
  }
  rte_mempool_obj_iter(pool.get(), rte_pktmbuf_init, nullptr);
  return pool;
}

void take_back(rte_mempool& pool, const std::function<bool(const rte_mbuf&)>& is_abandoned) {
  std::vector<void*> unused;
  for (void* buffer = nullptr; rte_mempool_get(&pool, &buffer) == 0;) unused.push_back(buffer);
  std::ranges::sort(unused);
  std::vector<void*> all;
  const auto collect = [](rte_mempool*, void* list, void* buffer, unsigned) {
    static_cast<std::vector<void*>*>(list)->push_back(buffer);
  };
  rte_mempool_obj_iter(&pool, collect, &all);
  for (void* buffer : all) {
    if (std::ranges::binary_search(unused, buffer) ||
        is_abandoned(*static_cast<rte_mbuf*>(buffer))) {
      rte_mempool_put(&pool, buffer);
    }
  }
}

}  // namespace headway
