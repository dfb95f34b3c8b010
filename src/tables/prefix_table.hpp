// Longest-prefix match for one address family: a hash table for each prefix length in use, probed
// from the longest down, a whole burst at a time.
//
// A lookup costs one probe for each length that it has to try, however many prefixes there are, and
// a change writes one entry. One thread may write while workers read. rte_fib in DPDK 22.11 allows
// no such writer and cannot grow; perf/prefix_table_bench.cpp holds the two against each other.
#pragma once

#include <nmmintrin.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "headway/index_set.hpp"
#include "headway/plan.hpp"
#include "tables/reclaimer.hpp"

namespace headway {

/// An address as two words in memory order. IPv4 fills the low half of `head`.
struct AddressWords {
  std::uint64_t head;
  std::uint64_t tail;

  template <std::size_t Size>
  static AddressWords of(const std::array<std::uint8_t, Size>& octets) {
    AddressWords words{0, 0};
    std::memcpy(&words, octets.data(), Size);
    return words;
  }

  AddressWords operator&(const AddressWords& mask) const {
    return {head & mask.head, tail & mask.tail};
  }
  bool operator==(const AddressWords&) const = default;
};

class PrefixTable {
 public:
  explicit PrefixTable(Reclaimer& reclaimer);

  /// An empty target removes the prefix.
  void assign(const Prefix& prefix, Target target);

  /// Sets `targets[i]` for each i in `wanted` whose address has a match, and returns those.
  IndexSet lookup(IndexSet wanted, std::span<const AddressWords> addresses,
                  std::span<Target> targets) const {
    IndexSet pending = wanted;
    for (const Level& level : *published_.load(std::memory_order_acquire)) {
      if (pending.empty()) break;
      pending = probe(level, pending, addresses, targets);
    }
    return wanted - pending;
  }

 private:
  /// The key is written once, before `used`. A removed prefix keeps its entry, with an empty
  /// target, until the level is rebuilt, so a reader never sees a key change.
  struct Entry {
    AddressWords key{0, 0};
    std::atomic<Target> target{Target{}};
    std::atomic<bool> used{false};
  };

  /// Open addressing with linear probing, at most half full.
  struct Level {
    AddressWords mask;
    Entry* entries;
    std::size_t last;  // the number of entries, a power of two, less one

    std::size_t home(const AddressWords& key) const {
      return _mm_crc32_u64(_mm_crc32_u64(0, key.tail), key.head) & last;
    }

    /// The entry that holds `key`, or null.
    Entry* find(const AddressWords& key, std::size_t place) const {
      for (; entries[place].used.load(std::memory_order_acquire); place = (place + 1) & last) {
        if (entries[place].key == key) return &entries[place];
      }
      return nullptr;
    }

    void insert(const AddressWords& key, Target target) const;
  };

  struct OwnedLevel {
    Level level{};
    std::shared_ptr<std::vector<Entry>> storage;
    std::size_t used = 0;
    std::size_t live = 0;
  };

  /// Returns the addresses that this level does not hold.
  static IndexSet probe(Level level, IndexSet pending, std::span<const AddressWords> addresses,
                        std::span<Target> targets) {
    std::array<std::size_t, IndexSet::kCapacity> places;
    for (const std::size_t i : pending) {
      places[i] = level.home(addresses[i] & level.mask);
      __builtin_prefetch(&level.entries[places[i]]);
    }
    IndexSet missing;
    for (const std::size_t i : pending) {
      const Entry* entry = level.find(addresses[i] & level.mask, places[i]);
      const Target target = entry ? entry->target.load(std::memory_order_acquire) : Target{};
      if (target == Target{}) {
        missing.insert(i);
      } else {
        targets[i] = target;
      }
    }
    return missing;
  }

  void rebuild(OwnedLevel& owned);
  void publish();

  std::atomic<const std::vector<Level>*> published_{nullptr};
  // The rest is the writer's, on other cache lines.
  alignas(64) std::map<std::uint8_t, OwnedLevel, std::greater<>> levels_;
  std::shared_ptr<const std::vector<Level>> owner_;
  Reclaimer& reclaimer_;
};

}  // namespace headway
