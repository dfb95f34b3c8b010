#pragma once

#include <functional>
#include <optional>
#include <set>
#include <utility>

namespace headway {

/// Asks for the compiler to run soon. Repeated calls must be cheap.
using Wake = std::function<void()>;

/// The keys that have changed since the compiler last looked. Repeated changes to one key count
/// once.
template <class Key>
class ChangeSet {
 public:
  explicit ChangeSet(Wake wake = {}) : wake_(std::move(wake)) {}

  void add(const Key& key) {
    keys_.insert(key);
    if (wake_) wake_();
  }

  std::optional<Key> take() {
    if (keys_.empty()) return std::nullopt;
    return std::move(keys_.extract(keys_.begin()).value());
  }

  /// Returns whether the key had changed.
  bool take(const Key& key) { return keys_.erase(key) != 0; }

  std::size_t size() const { return keys_.size(); }
  bool empty() const { return keys_.empty(); }

 private:
  std::set<Key> keys_;
  Wake wake_;
};

}  // namespace headway
