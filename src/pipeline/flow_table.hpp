// Flow affinity: which instance each of a worker's flows was placed on.
//
// A flow is known by its 64-bit hash and may sit in either of two buckets of one cache line each.
// Nothing sweeps the table: an entry that has idled out is free for the next flow that needs it.
// A live entry is never evicted, so a flood of new flows cannot move established ones.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace headway {

class FlowTable {
 public:
  struct Flow {
    std::uint64_t hash = 0;
    std::uint32_t instance_key = 0;
    /// In steady seconds.
    std::uint32_t expires : 31 = 0;
    /// A FIN or RST has passed, so a SYN with these ports starts a new flow.
    bool closing : 1 = false;

    bool is_live(std::uint32_t now) const { return expires > now; }
    void keep_until(std::uint32_t time) { expires = time & 0x7fff'ffff; }
  };

  explicit FlowTable(std::size_t capacity)
      : buckets_(std::bit_ceil(std::max<std::size_t>(capacity / kWays, 1))) {}

  void prefetch(std::uint64_t hash) const { __builtin_prefetch(&buckets_[place(hash)], 1); }

  Flow* find(std::uint64_t hash, std::uint32_t now) {
    return search(hash, [&](const Flow& flow) { return flow.hash == hash && flow.is_live(now); });
  }

  /// An entry for a flow that has none, or null if both its buckets are full. The entry stays free
  /// until the caller gives it an expiry.
  Flow* claim(std::uint64_t hash, std::uint32_t now) {
    Flow* free = search(hash, [&](const Flow& flow) { return !flow.is_live(now); });
    if (free != nullptr) *free = Flow{.hash = hash};
    return free;
  }

 private:
  static constexpr std::size_t kWays = 4;

  struct alignas(64) Bucket {
    std::array<Flow, kWays> flows;
  };
  static_assert(sizeof(Bucket) == 64);

  std::size_t place(std::uint64_t bits) const { return bits & (buckets_.size() - 1); }

  template <class Matches>
  Flow* search(std::uint64_t hash, Matches matches) {
    for (const std::uint64_t bits : {hash, hash >> 32}) {
      for (Flow& flow : buckets_[place(bits)].flows) {
        if (matches(flow)) return &flow;
      }
    }
    return nullptr;
  }

  std::vector<Bucket> buckets_;
};

}  // namespace headway
