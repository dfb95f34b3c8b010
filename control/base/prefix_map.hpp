#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <optional>

#include "headway/net/address.hpp"
#include "headway/net/hash.hpp"

namespace headway {

inline std::uint64_t hash_of(const Prefix& prefix) {
  const auto [head, tail] = prefix.address.words();
  return mix(mix(head, tail), prefix.length);
}

/// A sort key for LargeMap: a prefix that sorts later never has a smaller one.
inline std::uint64_t order_of(const Prefix& prefix) {
  const auto family = static_cast<std::uint64_t>(prefix.address.family);
  return family << 63 | __builtin_bswap64(prefix.address.words()[0]) >> 1;
}

inline bool lies_in_any(const Prefix& inner, std::span<const Prefix> prefixes) {
  return std::ranges::any_of(prefixes, [&](const Prefix& outer) {
    return outer.length <= inner.length && outer.contains(inner.address);
  });
}

/// Visits the (key, value) pairs of a map keyed by address, whose address lies in `prefix`.
template <class Map, class Visit>
void for_each_address_in(Map& map, const Prefix& prefix, Visit visit) {
  for (auto entry = map.lower_bound(prefix.address);
       entry != map.end() && prefix.contains(entry->first); ++entry) {
    visit(entry->first, entry->second);
  }
}

/// An ordered map from prefixes that can also answer what covers a prefix, and what lies within it.
template <class T, class Map = std::map<Prefix, T>>
class PrefixMap {
 public:
  T& operator[](const Prefix& prefix) {
    const auto [entry, added] = entries_.try_emplace(prefix);
    if (added) ++count(prefix);
    return entry->second;
  }

  void erase(const Prefix& prefix) { count(prefix) -= entries_.erase(prefix); }

  const T* find(const Prefix& prefix) const {
    const auto entry = entries_.find(prefix);
    return entry != entries_.end() ? &entry->second : nullptr;
  }

  void prefetch(const Prefix& prefix) const { entries_.prefetch(prefix); }

  /// Offers `accept` the value at `prefix` and those of the prefixes around it, longest first,
  /// until it takes one. Returns whether it did.
  template <class Accept>
  bool find_covering(const Prefix& prefix, Accept accept) const {
    const auto& counts = counts_[static_cast<std::size_t>(prefix.address.family)];
    for (std::size_t length = prefix.length + 1U; length-- > 0;) {
      if (counts[length] == 0) continue;
      const T* value = find(Prefix::covering(prefix.address, static_cast<std::uint8_t>(length)));
      if (value != nullptr && accept(*value)) return true;
    }
    return false;
  }

  bool covers(const Prefix& prefix) const {
    return find_covering(prefix, [](const T&) { return true; });
  }

  /// Visits each prefix that is longer than `prefix` and lies within it.
  template <class Visit>
  void for_each_within(const Prefix& prefix, Visit visit) const {
    for (auto inner = next_within(prefix, prefix); inner; inner = next_within(prefix, *inner)) {
      visit(*inner);
    }
  }

  /// The first prefix within `outer` that sorts after `cursor`.
  std::optional<Prefix> next_within(const Prefix& outer, const Prefix& cursor) const {
    if (outer == Prefix::host(outer.address)) return std::nullopt;
    const auto entry = entries_.upper_bound(cursor);
    if (entry == entries_.end() || !outer.contains(entry->first.address)) return std::nullopt;
    return entry->first;
  }

  auto upper_bound(const Prefix& prefix) const { return entries_.upper_bound(prefix); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

 private:
  std::size_t& count(const Prefix& prefix) {
    return counts_[static_cast<std::size_t>(prefix.address.family)][prefix.length];
  }

  Map entries_;
  /// How many entries there are of each family and length.
  std::array<std::array<std::size_t, 129>, 2> counts_{};
};

}  // namespace headway
