// An ordered map for a million keys, at about the cost of a hash table.
//
// The keys are cut into ranges, and each range is a hash table of a few thousand. The ranges' first
// keys stay in the cache, so a search misses it about once where a B-tree would at every level. No
// change does more than split one table. Only the range that is being walked is ever sorted.
#pragma once

#include <absl/container/node_hash_map.h>

#include <algorithm>
#include <optional>
#include <type_traits>
#include <vector>

namespace headway {

/// A subset of std::map's interface, with pointers for iterators. `Key` needs a hash_of(),
/// and an order_of(): a number that never falls as keys rise, and that few keys share. An entry
/// keeps its address until it is erased.
template <class Key, class Value>
class LargeMap {
 public:
  using Entry = std::pair<const Key, Value>;

  std::pair<Entry*, bool> try_emplace(const Key& key) {
    std::size_t part = part_of(key);
    if (parts_[part].size() == kMostInPart) {
      split(part);
      part = part_of(key);
    }
    const auto [entry, added] = parts_[part].try_emplace(key);
    if (added && part == walked_) order_.insert(std::ranges::lower_bound(order_, key), key);
    // Drop the sorted keys of an abandoned walk, so that they do not slow down insertions.
    if (added && part == walked_ && ++added_since_step_ > kMostBetweenSteps) walked_.reset();
    return {&*entry, added};
  }

  Value& operator[](const Key& key) { return try_emplace(key).first->second; }

  std::size_t erase(const Key& key) {
    const std::size_t part = part_of(key);
    const std::size_t erased = parts_[part].erase(key);
    if (parts_[part].empty() && parts_.size() > 1) {
      parts_.erase(at(parts_, part));
      const std::size_t start = std::max<std::size_t>(part, 1) - 1;
      starts_.erase(at(starts_, start));
      start_orders_.erase(at(start_orders_, start));
      walked_.reset();
    }
    return erased;
  }

  const Entry* find(const Key& key) const { return find_in(part_of(key), key); }
  Entry* find(const Key& key) { return const_cast<Entry*>(std::as_const(*this).find(key)); }

  /// Prefetching several keys before looking them up lets their cache misses overlap.
  void prefetch(const Key& key) const { parts_[part_of(key)].prefetch(key); }

  const Entry* lower_bound(const Key& key) const {
    const Entry* same = find(key);
    return same != nullptr ? same : upper_bound(key);
  }
  const Entry* upper_bound(const Key& key) const { return first_after(key, part_of(key)); }
  const Entry* begin() const { return first_after(std::nullopt, 0); }
  static const Entry* end() { return nullptr; }

 private:
  /// The most keys that a hash table of 8,191 slots holds before it grows.
  static constexpr std::size_t kMostInPart = 7000;
  static constexpr std::size_t kMostBetweenSteps = 256;
  static constexpr std::size_t kSample = 63;
  static constexpr int kFetchAhead = 16;

  struct Hash {
    std::size_t operator()(const Key& key) const { return hash_of(key); }
  };
  using Part = absl::node_hash_map<Key, Value, Hash>;

  static auto at(auto& items, std::size_t index) {
    return items.begin() + static_cast<std::ptrdiff_t>(index);
  }

  static std::vector<Key> keys_of(const Part& part, std::size_t most = kMostInPart) {
    std::vector<Key> keys;
    for (auto entry = part.begin(); entry != part.end() && keys.size() < most; ++entry) {
      keys.push_back(entry->first);
    }
    return keys;
  }

  std::size_t part_of(const Key& key) const {
    // Keys come in no order, so a search with branches would guess half of its steps wrong.
    const std::uint64_t order = order_of(key);
    std::size_t part = 0;
    for (std::size_t left = start_orders_.size(); left > 1; left -= left / 2) {
      part += left / 2 * static_cast<std::size_t>(start_orders_[part + left / 2 - 1] < order);
    }
    if (start_orders_[part] != order) return part;
    const auto after = std::upper_bound(at(starts_, part), starts_.end(), key);
    return static_cast<std::size_t>(after - starts_.begin());
  }

  const Entry* find_in(std::size_t part, const Key& key) const {
    const auto entry = parts_[part].find(key);
    return entry != parts_[part].end() ? &*entry : nullptr;
  }

  const Entry* first_after(const std::optional<Key>& key, std::size_t part) const {
    for (added_since_step_ = 0; part < parts_.size(); ++part) {
      if (std::exchange(walked_, part) != part) {
        order_ = keys_of(parts_[part]);
        std::ranges::sort(order_);
      }
      for (auto next = key ? std::ranges::upper_bound(order_, *key) : order_.begin();
           next != order_.end(); ++next) {
        if (const Entry* entry = find_in(part, *next)) return entry;
      }
    }
    return nullptr;
  }

  void split(std::size_t part) {
    static_assert(std::is_nothrow_move_constructible_v<Part>, "or a growing vector copies entries");
    // In the order of their hashes, the first keys are a fair sample.
    std::vector<Key> keys = keys_of(parts_[part], kSample);
    std::ranges::nth_element(keys, at(keys, kSample / 2));
    const Key& middle = keys[kSample / 2];
    Part lower(kMostInPart);
    Part upper(kMostInPart);
    auto ahead = std::next(parts_[part].begin(), kFetchAhead);
    for (auto entry = parts_[part].begin(); entry != parts_[part].end();) {
      if (ahead != parts_[part].end()) __builtin_prefetch(&*ahead++);
      Part& half = entry->first < middle ? lower : upper;
      half.insert(parts_[part].extract(entry++));
    }
    parts_[part] = std::move(upper);
    parts_.insert(at(parts_, part), std::move(lower));
    starts_.insert(at(starts_, part), middle);
    start_orders_.insert(at(start_orders_, part), order_of(middle));
    walked_.reset();
  }

  std::vector<Part> parts_{1};
  /// Where each part but the first begins.
  std::vector<Key> starts_;
  /// order_of() for each of `starts_`, followed by UINT64_MAX as a sentinel.
  std::vector<std::uint64_t> start_orders_{UINT64_MAX};

  /// The sorted keys of one part, with some that have been erased since.
  mutable std::optional<std::size_t> walked_;
  mutable std::vector<Key> order_;
  mutable std::size_t added_since_step_ = 0;
};

}  // namespace headway
