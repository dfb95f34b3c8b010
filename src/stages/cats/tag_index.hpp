// From the tag that a flow remembers to the slot of its instance, for one worker.
#pragma once

#include <algorithm>
#include <bit>

#include "cpu/large_array.hpp"
#include "cpu/vectors.hpp"
#include "headway/fib/fib.hpp"

namespace headway {

/// The index is only a hint, and forgets when it grows. It takes as little memory as the instances
/// allow, because a flow table of any size pushes everything else out of the cache and the TLB.
class TagIndex {
 public:
  TagIndex() { std::ranges::uninitialized_value_construct(buckets_); }

  [[gnu::always_inline]] void prefetch(std::uint32_t tag) const { __builtin_prefetch(&of(tag)); }

  /// For an unknown tag, this gives some slot that has been in use.
  template <class Vectors>
  Slot guess(std::uint32_t tag, Vectors vectors) const {
    const Bucket& bucket = of(tag);
    const unsigned equal = vectors.equal_words(&bucket, tag) | 1U << (kWays - 1);
    return bucket.slots[static_cast<unsigned>(__builtin_ctz(equal))];
  }

  void set(std::uint32_t tag, Slot slot) {
    last_ = std::max<std::size_t>(last_, std::bit_ceil(slot / kPerBucket + 1) - 1);
    Bucket& bucket = of(tag);
    auto way = static_cast<std::size_t>(std::ranges::find(bucket.tags, tag) - bucket.tags.begin());
    if (way == kWays) {
      std::ranges::rotate(bucket.tags, bucket.tags.end() - 1);
      std::ranges::rotate(bucket.slots, bucket.slots.end() - 1);
      way = 0;
    }
    bucket.tags[way] = tag;
    bucket.slots[way] = slot;
  }

 private:
  static constexpr std::size_t kWays = 8;
  /// Tags for each bucket, on average. Then one bucket in 4,000 is too small.
  static constexpr std::size_t kPerBucket = 2;

  /// The latest tags come first.
  struct alignas(kBlock) Bucket {
    std::array<std::uint32_t, kWays> tags;
    std::array<Slot, kWays> slots;
  };

  /// Every tag is odd.
  Bucket& of(std::uint32_t tag) const { return buckets_[tag >> 1 & last_]; }

  LargeArray<Bucket> buckets_{slot_capacity(SlotKind::kInstance) / kPerBucket};
  std::size_t last_ = 0;
};

}  // namespace headway
