// The prefixes of one length, as a hash table whose buckets are one cache line each.
#pragma once

#include <nmmintrin.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "fib/address_words.hpp"
#include "fib/fib_results.hpp"

namespace headway {

/// Keys of `Words` words. A bucket fills from the front, and overflows into the next. A key is
/// written once, before the summary shows it: a removed prefix keeps its place with an empty
/// result.
template <std::size_t Words>
class alignas(kBlock) LpmBucket {
 public:
  static constexpr unsigned kWays = (kBlock - sizeof(FibResult)) / (8 * Words + sizeof(FibResult));
  /// What lookup() gives, in the bits of this same mask, for a key that may be in a later bucket.
  static constexpr FibResult kOverflowed{FibResult::Kind::kNone, 1U << 8};

  /// The key's result. If the key is not here, the summary, whose kind is kNone. No branch depends
  /// on the data.
  template <class Vectors>
  FibResult lookup(const AddressWords& key, Vectors vectors) const {
    const unsigned taken = summary().slot();
    const unsigned tails = Words == 2 ? vectors.equal_words(this, key.tail) >> kWays : ~0U;
    const unsigned equal = vectors.equal_words(this, key.head) & tails;
    const auto way = static_cast<unsigned>(__builtin_ctz((equal & taken) | 1U << kWays));
    return results_[way].load(std::memory_order_acquire);
  }

  /// Null if the key is not here.
  std::atomic<FibResult>* find(const AddressWords& wanted) {
    for (std::size_t way = 0, taken = size(); way < taken; ++way) {
      if (key(way) == wanted) return &results_[way];
    }
    return nullptr;
  }

  /// Returns false if it is full.
  bool add(const AddressWords& key, FibResult result) {
    const std::size_t way = size();
    if (way < kWays) {
      words_[0][way] = key.head;
      if constexpr (Words == 2) words_[1][way] = key.tail;
      results_[way].store(result, std::memory_order_relaxed);
    }
    const Slot bit = way < kWays ? 1U << way : kOverflowed.slot();
    results_[kWays].store(FibResult(FibResult::Kind::kNone, summary().slot() | bit),
                          std::memory_order_release);
    return way < kWays;
  }

  static bool is_overflow(FibResult found) {
    return found.kind() == FibResult::Kind::kNone && (found.slot() & kOverflowed.slot()) != 0;
  }
  bool has_overflowed() const { return is_overflow(summary()); }
  std::size_t size() const { return static_cast<std::size_t>(std::countr_one(summary().slot())); }
  AddressWords key(std::size_t way) const {
    return {words_[0][way], Words == 2 ? words_[Words - 1][way] : 0};
  }
  FibResult result(std::size_t way) const { return results_[way].load(std::memory_order_acquire); }

 private:
  FibResult summary() const { return result(kWays); }

  std::array<std::array<std::uint64_t, kWays>, Words> words_;
  /// The last is the summary, whose slot has a bit for each way that is taken.
  std::array<std::atomic<FibResult>, kWays + 1> results_;
};
static_assert(sizeof(LpmBucket<1>) == kBlock && sizeof(LpmBucket<2>) == kBlock);

/// A view of such buckets. All zeros is an empty table.
template <std::size_t Words>
struct LpmLevel {
  using Bucket = LpmBucket<Words>;

  /// Up to here, fetching buckets ahead costs more than it saves.
  static constexpr std::size_t kBucketsInCache = 4096;

  AddressWords key_of(const AddressWords& address) const {
    return address & AddressWords{mask.head, Words == 2 ? mask.tail : 0};
  }

  /// A CRC is linear, so its low bits alone would put consecutive prefixes in few of the buckets.
  std::size_t home_of(const AddressWords& key) const {
    const std::uint64_t crc = _mm_crc32_u64(Words == 2 ? _mm_crc32_u64(0, key.tail) : 0, key.head);
    return crc * 0x9e37'79b9'7f4a'7c15 >> 32 & last;
  }

  /// Null if the key has no place.
  std::atomic<FibResult>* find(AddressWords key) const {
    for (std::size_t i = home_of(key);; i = (i + 1) & last) {
      if (auto* result = buckets[i].find(key)) return result;
      if (!buckets[i].has_overflowed()) return nullptr;
    }
  }

  FibResult lookup(const AddressWords& address) const {
    const auto* result = find(key_of(address));
    return result != nullptr ? result->load(std::memory_order_acquire) : FibResult{};
  }

  /// For a key that has no place, in a table that has room.
  void add(const AddressWords& key, FibResult result) const {
    for (std::size_t i = home_of(key); !buckets[i].add(key, result);) i = (i + 1) & last;
  }

  /// Sets the results of the `wanted` addresses, and returns those that it does not hold.
  template <class Vectors>
  IndexSet probe(IndexSet wanted, const AddressWords* addresses, FibResults& results,
                 Vectors vectors) const {
    const LpmLevel level = *this;
    for (const std::size_t i : last >= kBucketsInCache ? wanted : IndexSet{}) {
      __builtin_prefetch(&level.buckets[level.home_of(level.key_of(addresses[i]))]);
    }
    const auto look_at = [&](std::size_t i, std::size_t past_home) {
      const AddressWords key = level.key_of(addresses[i]);
      const std::size_t place = (level.home_of(key) + past_home) & level.last;
      results[i] = level.buckets[place].lookup(key, vectors);
    };
    wanted.for_each([&](std::size_t i) { look_at(i, 0); });
    IndexSet missed = wanted & results.of_kind(FibResult::Kind::kNone, vectors);
    if (missed.empty()) return missed;
    for (const std::size_t i :
         missed& results.which_are(Bucket::kOverflowed, Bucket::kOverflowed, vectors)) {
      for (std::size_t step = 1; Bucket::is_overflow(results[i]); ++step) look_at(i, step);
      if (results[i].kind() != FibResult::Kind::kNone) missed.erase(i);
    }
    return missed;
  }

  AddressWords mask;
  Bucket* buckets;
  /// One less than their number, which is a power of two.
  std::size_t last;
};

}  // namespace headway
