// Longest-prefix match (LPM) for one address family: a hash table for each prefix length in use,
// probed from the longest down, a whole burst at a time.
//
// A lookup costs one probe for each length that it has to try, however many prefixes there are, and
// a change writes one entry. One thread may write while workers read. rte_fib in DPDK 22.11 allows
// no such writer and cannot grow; perf/prefix_table_bench.cpp holds the two against each other.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "fib/address_words.hpp"
#include "fib/fib_results.hpp"
#include "headway/dataplane/instructions.hpp"
#include "rcu/rcu.hpp"

namespace headway {

class LpmTable {
 public:
  explicit LpmTable(Rcu& rcu);
  /// For the writer of `other`.
  LpmTable(const LpmTable& other);
  LpmTable& operator=(const LpmTable&) = delete;

  /// An empty result removes the prefix.
  void assign(const Prefix& prefix, FibResult result);

  /// The result of exactly that prefix. Only the writer may call this.
  FibResult result_of(const Prefix& prefix) const;
  void prefetch(const Prefix& prefix) const;

  /// Returns those of the `wanted` addresses that have a match, and sets their results. The results
  /// of the other wanted ones are unspecified afterwards.
  IndexSet lookup(IndexSet wanted, std::span<const AddressWords> addresses, FibResults& results,
                  Instructions instructions = {}) const;
  /// Empty if there is no match.
  FibResult lookup(const IpAddress& address) const { return match(address).second; }
  /// As lookup(), with the prefix that matched.
  std::pair<Prefix, FibResult> match(const IpAddress& address) const;

  bool empty() const { return published_.load(std::memory_order_acquire)->empty(); }

 private:
  /// A LpmLevel of either size of key.
  struct Level {
    /// Returns `visit(level)` for the LpmLevel that this is.
    template <class Visit>
    auto as_typed(Visit visit) const;

    AddressWords mask;
    void* buckets;
    std::size_t last;
  };

  /// A level, and the memory behind it.
  struct Storage {
    /// Makes room for at least `places` prefixes.
    Storage(const AddressWords& mask, std::size_t places);

    /// The copy has memory of its own.
    std::shared_ptr<Storage> copy() const;
    /// Returns the result that the key had.
    FibResult put(const AddressWords& key, FibResult result);

    std::shared_ptr<void> memory;
    Level level;
    std::size_t capacity;
    std::size_t used = 0;
  };

  /// Storage that is half used gives way to a successor. That is filled a little with each change,
  /// because filling a large one at once would hold up the control thread.
  struct OwnedLevel {
    std::shared_ptr<Storage> storage;
    std::shared_ptr<Storage> successor;
    std::size_t buckets_copied = 0;
    std::size_t live = 0;
  };

  void fill_successor(OwnedLevel& owned);
  void publish();

  std::atomic<const std::vector<Level>*> published_{nullptr};
  // The rest is the writer's, on other cache lines.
  alignas(64) std::map<std::uint8_t, OwnedLevel, std::greater<>> levels_;
  std::shared_ptr<const std::vector<Level>> owner_;
  Rcu& rcu_;
};

}  // namespace headway
