// Packet buffers. A packet always fits one buffer, and crosses from port to port without a copy.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

struct rte_mbuf;
struct rte_mempool;

namespace headway {

/// Ports of one kind share a pool.
struct BufferKind {
  /// The NUMA node, set if and only if hugepages are in use.
  std::optional<unsigned> node;
  bool is_jumbo = false;
  /// Whether the buffers lie in one run without gaps, as the AF_XDP driver takes for granted.
  bool is_one_run = true;

  /// What one buffer takes of DPDK's memory, at most.
  std::size_t octets() const;

  auto operator<=>(const BufferKind&) const = default;
};

using BufferPool = std::shared_ptr<rte_mempool>;

/// Throws on failure. A pool without caches is slower, but any thread can reach every free buffer.
BufferPool create_pool(const BufferKind& kind, std::size_t buffers, bool has_caches = true);

/// Frees the buffers that `is_abandoned` picks, because DPDK's AF_XDP driver returns none
/// when it closes. The pool must have no caches, and no other thread may allocate from it.
void take_back(rte_mempool& pool, const std::function<bool(const rte_mbuf&)>& is_abandoned);

}  // namespace headway
