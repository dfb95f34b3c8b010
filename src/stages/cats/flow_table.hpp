// Flow affinity: which instance each of a worker's flows was placed on.
//
// A flow is known by its 64-bit hash and may sit in either of two buckets of one cache line each.
// Nothing sweeps the table: an entry that has idled out is free for the next flow that needs it.
// Only its own worker writes a table. Any thread may call the const functions.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "cpu/large_array.hpp"
#include "headway/net/packet_key.hpp"
#include "headway/time.hpp"

namespace headway {

class FlowTable {
 public:
  /// An entry has 31 bits for its expiry, so it holds the steady clock rounded down to seconds.
  using Timeout = std::chrono::duration<std::uint32_t>;
  using Time = std::chrono::time_point<std::chrono::steady_clock, Timeout>;

  static constexpr Timeout rounded(Duration duration) {
    // By way of 64 bits, where the compiler divides by multiplying.
    return std::chrono::duration_cast<Timeout>(std::chrono::nanoseconds(duration));
  }
  static constexpr Time rounded(SteadyTime time) { return Time(rounded(time.time_since_epoch())); }

  struct Flow {
    /// The instance's tag.
    std::uint32_t tag = 0;
    std::uint32_t packed_expiry : 31 = 0;
    /// The table ignores this flag. Affinity says what it means in each of its tables.
    bool marked : 1 = false;

    Time expiry() const { return Time(Timeout(packed_expiry)); }
    bool is_live(Time now) const { return expiry() > now; }
    void keep_until(Time time) { packed_expiry = time.time_since_epoch().count() & 0x7fff'ffff; }
  };

  class Entry {
   public:
    Flow flow() const { return flow_.load(std::memory_order_acquire); }
    void set(Flow flow) { flow_.store(flow, std::memory_order_release); }

   private:
    friend class FlowTable;

    std::uint64_t hash() const { return hash_.load(std::memory_order_acquire); }

    std::atomic<std::uint64_t> hash_{0};
    std::atomic<Flow> flow_{Flow{}};
  };

  explicit FlowTable(std::size_t capacity)
      : buckets_(std::bit_ceil(std::max<std::size_t>(capacity / kWays, 1))), labels_(size()) {
    // This spares the worker the page faults.
    std::ranges::uninitialized_value_construct(buckets_);
  }

  /// Spares the worker the page faults on the labels too. A table that is never labeled needs none.
  void prepare_labels() { std::ranges::uninitialized_value_construct(labels_); }

  /// What picks a flow's first bucket, which fills first, and its second.
  static std::uint64_t bucket_bits(std::uint64_t hash, bool second) {
    return second ? hash >> 32 : hash;
  }

  /// Inlined by force: GCC drops calls of functions that only prefetch.
  [[gnu::always_inline]] void prefetch(std::uint64_t bits) const {
    __builtin_prefetch(&buckets_[place(bits)], 1);
  }

  /// The flow's entry in one bucket, live or not, or null. The search does not branch on the
  /// entry's place.
  template <class Vectors>
  Entry* find_in(std::uint64_t bits, std::uint64_t hash, Vectors vectors) {
    auto& entries = buckets_[place(bits)].entries;
    // Every other word is a hash.
    const unsigned matches = vectors.equal_words(entries.data(), hash) & 0x55U;
    return matches != 0 ? &entries[static_cast<unsigned>(__builtin_ctz(matches)) / 2] : nullptr;
  }

  Entry* find(std::uint64_t hash, Time now) {
    return const_cast<Entry*>(std::as_const(*this).find(hash, now));
  }

  std::optional<Flow> peek(std::uint64_t hash, Time now) const {
    const Entry* entry = find(hash, now);
    if (entry == nullptr) return std::nullopt;
    const Flow flow = entry->flow();
    // The table's worker may have given the entry to another flow meanwhile.
    return entry->hash() == hash && flow.is_live(now) ? std::optional(flow) : std::nullopt;
  }

  /// An entry for a flow that has none, or null if both its buckets are full: a flood of new flows
  /// cannot move established ones. The entry stays free until the caller gives it an expiry.
  Entry* claim(std::uint64_t hash, Time now) {
    const Entry* free = search(hash, [&](const Entry& e) { return !e.flow().is_live(now); });
    return free != nullptr ? &give(const_cast<Entry&>(*free), hash) : nullptr;
  }

  /// The flow's entry or a free one, or else another flow's.
  Entry& claim_or_evict(std::uint64_t hash, Time now) {
    if (Entry* own = find(hash, now)) return *own;
    if (Entry* free = claim(hash, now)) return *free;
    return give(buckets_[place(hash)].entries[hash >> 62], hash);
  }

  /// Records a flow's addresses and ports for `show flows`. Call between claim() and the first
  /// expiry.
  void label(const Entry& entry, const PacketKey& packet) {
    const auto index = static_cast<std::size_t>(&entry - buckets_.front().entries.data());
    const auto words = std::bit_cast<LabelWords>(packet);
    for (std::size_t i = 0; i < words.size(); ++i) {
      labels_[index][i].store(words[i], std::memory_order_release);
    }
  }

  /// Nothing unless the entry belongs to one live flow throughout the call.
  std::optional<std::pair<Flow, PacketKey>> labeled(std::size_t index, Time now) const {
    const Entry& entry = buckets_[index / kWays].entries[index % kWays];
    const std::uint64_t hash = entry.hash();
    const Flow flow = entry.flow();
    if (!flow.is_live(now)) return std::nullopt;
    LabelWords words;
    for (std::size_t i = 0; i < words.size(); ++i) {
      words[i] = labels_[index][i].load(std::memory_order_acquire);
    }
    if (entry.hash() != hash) return std::nullopt;
    return std::pair(flow, std::bit_cast<PacketKey>(words));
  }

  /// Whether the table's worker has placed fragments. A NIC spreads those by address alone, so the
  /// table may then hold flows whose whole packets go to another worker.
  bool has_fragment_flows() const { return has_fragment_flows_->load(std::memory_order_relaxed); }
  void note_fragment_flow() {
    if (!has_fragment_flows()) has_fragment_flows_->store(true, std::memory_order_relaxed);
  }

  std::size_t size() const { return buckets_.size() * kWays; }
  Flow at(std::size_t index) const { return buckets_[index / kWays].entries[index % kWays].flow(); }

 private:
  static constexpr std::size_t kWays = 4;

  struct alignas(64) Bucket {
    std::array<Entry, kWays> entries;
  };
  static_assert(sizeof(Bucket) == 64);

  using LabelWords = std::array<std::uint64_t, sizeof(PacketKey) / 8>;
  using Label = std::array<std::atomic<std::uint64_t>, sizeof(PacketKey) / 8>;

  std::size_t place(std::uint64_t bits) const { return bits & (buckets_.size() - 1); }

  static Entry& give(Entry& entry, std::uint64_t hash) {
    entry.set({});
    entry.hash_.store(hash, std::memory_order_release);
    return entry;
  }

  template <class Matches>
  const Entry* search(std::uint64_t hash, Matches matches) const {
    for (const bool second : {false, true}) {
      for (const Entry& entry : buckets_[place(bucket_bits(hash, second))].entries) {
        if (matches(entry)) return &entry;
      }
    }
    return nullptr;
  }

  const Entry* find(std::uint64_t hash, Time now) const {
    return search(hash, [&](const Entry& e) { return e.hash() == hash && e.flow().is_live(now); });
  }

  LargeArray<Bucket> buckets_;
  /// The labels lie apart from the entries, so that only a flow's first packet touches them.
  LargeArray<Label> labels_;
  std::unique_ptr<std::atomic<bool>> has_fragment_flows_ =
      std::make_unique<std::atomic<bool>>(false);
};

}  // namespace headway
