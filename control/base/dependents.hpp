#pragma once

#include <absl/container/btree_set.h>

#include <optional>
#include <set>
#include <utility>

#include "headway/net/address.hpp"

namespace headway {

/// What has to be rebuilt when a key changes. A change only notes the key, and its dependents, of
/// which there may be a million, are then handed out one at a time.
template <class Key, class Dependent>
class Dependents {
 public:
  void add(const Key& key, const Dependent& dependent) { pairs_.emplace(key, dependent); }
  void remove(const Key& key, const Dependent& dependent) { pairs_.erase(Pair{key, dependent}); }

  bool has(const Key& key) const { return pairs_.contains(key); }

  void touch(const Key& key) { touch(key, key); }
  /// Touches every key within the prefix. `Key` must be an address.
  void touch_within(const Prefix& prefix) { touch(prefix.address, prefix.last()); }

  /// The next dependent of a touched key.
  std::optional<Dependent> take() {
    while (!is_idle()) {
      const bool starting = !walk_;
      if (starting) {
        const auto [first, last] = touched_.extract(touched_.begin()).value();
        walk_ = {{first, {}}, last};
      }
      const auto next = starting ? first_from(walk_->at.first) : pairs_.upper_bound(walk_->at);
      if (next != pairs_.end() && next->first <= walk_->last) return (walk_->at = *next).second;
      walk_.reset();
    }
    return std::nullopt;
  }

  bool is_idle() const { return !walk_ && touched_.empty(); }

 private:
  using Pair = std::pair<Key, Dependent>;

  struct Order {
    using is_transparent = void;  // NOLINT(readability-identifier-naming)
    bool operator()(const Pair& a, const Pair& b) const { return a < b; }
    bool operator()(const Pair& a, const Key& b) const { return a.first < b; }
    bool operator()(const Key& a, const Pair& b) const { return a < b.first; }
  };
  struct Walk {
    Pair at;
    Key last;
  };

  auto first_from(const Key& key) const { return pairs_.lower_bound(key); }

  void touch(const Key& first, const Key& last) {
    const auto next = first_from(first);
    if (next != pairs_.end() && next->first <= last) touched_.emplace(first, last);
  }

  absl::btree_set<Pair, Order> pairs_;
  /// Ranges of keys, both ends included.
  std::set<std::pair<Key, Key>> touched_;
  std::optional<Walk> walk_;
};

}  // namespace headway
