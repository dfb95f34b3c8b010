// Compares keys and lists of tables, and lists the changes. difference.cpp says which to compare.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "config/difference.hpp"

namespace headway {

class Comparison {
 public:
  using Action = Change::Action;
  using Needs = Change::Needs;

  /// `changes` may be null.
  explicit Comparison(std::vector<Change>* changes) : changes_(changes) {}

  template <class T>
  void key(const char* name, const T& before, const T& after, Needs needs = Needs::kNothing) {
    if (before != after) note(Action::kChange, name, "", needs);
  }

  /// For tables that `key_of` tells apart, in any order. `needs` is a Needs, or a function that
  /// gives one for the old and the new version of a changed table.
  template <class Range, class KeyOf, class NeedsOf = Needs>
  auto tables(const char* name, const Range& before, const Range& after, KeyOf key_of,
              NeedsOf needs = Needs::kNothing) {
    using Table = std::remove_cvref_t<decltype(*after.begin())>;
    Delta<Table> delta;
    auto unmatched = index(before, key_of);
    for (const auto& [id, table] : index(after, key_of)) {
      const auto match = unmatched.extract(id);
      const Table* old = match ? match.mapped() : nullptr;
      if (old != nullptr && *old == *table) continue;
      note(old ? Action::kChange : Action::kAdd, name, id, needs_for(needs, old, table));
      delta.set.push_back(table);
    }
    for (const auto& [id, old] : unmatched) {
      note(Action::kRemove, name, id, needs_for<Table>(needs, old, nullptr));
      delta.removed.push_back(old);
    }
    return delta;
  }

  /// For a map of tables.
  template <class Map>
  auto tables(const char* name, const Map& before, const Map& after) {
    return tables(name, before, after, [](const auto& entry) { return entry.first; });
  }

  /// For tables whose order matters too.
  template <class Table, class Key>
  void ordered_tables(const char* name, const std::vector<Table>& before,
                      const std::vector<Table>& after, Key Table::* key_of,
                      Needs needs = Needs::kNothing) {
    tables(name, before, after, key_of, needs);
    const auto shared_keys = [&](const std::vector<Table>& list, const std::vector<Table>& other) {
      const auto others = index(other, key_of);
      std::vector<Key> keys;
      for (const Table& table : list) {
        if (others.contains(table.*key_of)) keys.push_back(table.*key_of);
      }
      return keys;
    };
    if (shared_keys(before, after) != shared_keys(after, before)) {
      note(Action::kChange, name, "order", needs);
    }
  }

  /// For tables that may share a key, and returns the keys that differ. The tables of one key are
  /// compared as a `Group`: a vector if their order matters, and a set if not.
  template <class Group, class Table, class Key>
  std::set<Key> groups(const char* name, const std::vector<Table>& before,
                       const std::vector<Table>& after, Key Table::* key_of) {
    const auto grouped = [&](const std::vector<Table>& list) {
      std::map<Key, Group> all;
      for (const Table& table : list) {
        Group& group = all[table.*key_of];
        group.insert(group.end(), table);
      }
      return all;
    };
    const auto old_groups = grouped(before);
    const auto new_groups = grouped(after);
    const auto delta = tables(name, old_groups, new_groups);
    std::set<Key> keys;
    for (const auto* group : delta.set) keys.insert(keys.end(), group->first);
    for (const auto* group : delta.removed) keys.insert(group->first);
    return keys;
  }

  /// Whether any change has been found since the last call.
  bool found_any() { return std::exchange(found_, false); }

 private:
  template <class Range, class KeyOf>
  static auto index(const Range& range, KeyOf key_of) {
    using Table = std::remove_cvref_t<decltype(*range.begin())>;
    std::map<std::remove_cvref_t<std::invoke_result_t<KeyOf, const Table&>>, const Table*> by_key;
    for (const Table& table : range) {
      by_key.emplace_hint(by_key.end(), std::invoke(key_of, table), &table);
    }
    return by_key;
  }

  template <class Table, class NeedsOf>
  static Needs needs_for(NeedsOf needs, const Table* before, const Table* after) {
    if constexpr (std::is_same_v<NeedsOf, Needs>) {
      return needs;
    } else {
      return before != nullptr && after != nullptr ? needs(*before, *after) : Needs::kNothing;
    }
  }

  static std::string which(const auto& id) { return fmt::format("{}", id); }
  static std::string which(const Neighbor& neighbor) { return to_string(neighbor.address); }
  static std::string which(const MetricSubject& subject) {
    return std::visit([](const auto& either) { return to_string(either); }, subject);
  }

  void note(Action action, const char* name, const auto& id, Needs needs) {
    found_ = true;
    if (changes_ != nullptr) changes_->push_back({action, name, which(id), needs});
  }

  std::vector<Change>* changes_;
  bool found_ = false;
};

}  // namespace headway
