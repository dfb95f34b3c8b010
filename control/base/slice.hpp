// Long jobs share the control thread by working for a slice of time in each turn of the loop.
#pragma once

#include <chrono>
#include <optional>

namespace headway {

using Slice = std::chrono::microseconds;

/// Short enough that keepalives and the control socket wait only milliseconds for their turn.
inline constexpr Slice kTurn{2000};
inline constexpr Slice kUntilDone = std::chrono::hours(24);

/// Calls `step` until it returns false, having found nothing to do, or until the slice is over.
/// Returns true if the slice ran out first.
template <class Step>
bool work_for(Slice slice, Step step) {
  if (!step()) return false;
  const auto end = std::chrono::steady_clock::now() + slice;
  while (std::chrono::steady_clock::now() < end) {
    if (!step()) return false;
  }
  return true;
}

/// Hands the keys of a ChangeSet to `handle` for one slice. Returns true if some may be left.
template <class Changes, class Handle>
bool take_changes(Changes& changes, Slice slice, Handle handle) {
  return work_for(slice, [&] {
    const auto key = changes.take();
    if (key) handle(*key);
    return key.has_value();
  });
}

/// The next entry of an ordered map, or null at its end. The map may change between two calls.
template <class Map, class Key>
const Map::value_type* advance(const Map& map, std::optional<Key>& cursor) {
  const auto next = cursor ? map.upper_bound(*cursor) : map.begin();
  if (next == map.end()) return nullptr;
  cursor = next->first;
  return &*next;
}

}  // namespace headway
