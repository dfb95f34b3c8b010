// Longest-prefix match for one address family: a hash table for each prefix length in use, probed
// from the longest down, a whole burst at a time.
//
// A lookup costs one probe for each length that it has to try, however many prefixes there are, and
// a change writes one entry. One thread may write while workers read. rte_fib in DPDK 22.11 allows
// no such writer and cannot grow; perf/prefix_table_bench.cpp holds the two against each other.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "headway/index_set.hpp"
#include "headway/instructions.hpp"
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

  static AddressWords of(const Ipv6Address& address) { return of(address.octets); }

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

  /// Of exactly that prefix; for the writer.
  Target target_of(const Prefix& prefix) const;

  /// Sets `targets[i]` for each i in `wanted` whose address has a match, and returns those.
  IndexSet lookup(IndexSet wanted, std::span<const AddressWords> addresses,
                  std::span<Target> targets, Instructions instructions = {}) const;
  /// Empty if there is no match.
  Target lookup(const IpAddress& address) const;

  bool empty() const { return published_.load(std::memory_order_acquire)->empty(); }

 private:
  /// The key is written once, before the entry's tag. A removed prefix keeps its entry, with an
  /// empty target, until the level is replaced, so a reader never sees a key change.
  struct Entry {
    AddressWords key{0, 0};
    std::atomic<Target> target{Target{}};
  };

  /// Entries come in groups of eight, which fill from the front and overflow into the next group.
  /// A word of `tags` holds an octet of each entry's hash, or 0, so most misses read no entry.
  struct Level {
    AddressWords mask;
    std::atomic<std::uint64_t>* tags;
    Entry* entries;
    std::size_t last_group;

    /// The entry that holds `key`, or null.
    [[gnu::noinline]] Entry* find(AddressWords key) const;
    void insert(const AddressWords& key, Target target) const;
    /// Returns the addresses that this level holds. `IsShort` says that the mask has no tail.
    template <bool IsShort>
    IndexSet probe(IndexSet pending, std::span<const AddressWords> addresses,
                   std::span<Target> targets) const;
  };

  /// A level, and the memory behind it.
  struct Storage {
    Storage(const AddressWords& mask, std::size_t groups);

    std::size_t capacity() const;
    /// Returns the target that the key had.
    Target put(const AddressWords& key, Target target);

    std::shared_ptr<void> memory;
    Level level;
    std::size_t used = 0;
  };

  /// Storage that is half used gives way to a successor. That is filled a little with each change,
  /// because filling a large one at once would hold up the control thread.
  struct OwnedLevel {
    std::shared_ptr<Storage> storage;
    std::shared_ptr<Storage> successor;
    std::size_t copied = 0;
    std::size_t live = 0;
  };

  void fill_successor(OwnedLevel& owned);
  void publish();

  std::atomic<const std::vector<Level>*> published_{nullptr};
  // The rest is the writer's, on other cache lines.
  alignas(64) std::map<std::uint8_t, OwnedLevel, std::greater<>> levels_;
  std::shared_ptr<const std::vector<Level>> owner_;
  Reclaimer& reclaimer_;
};

}  // namespace headway
