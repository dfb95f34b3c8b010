// Memory for what the workers read at random. On small pages each such read would also miss the
// TLB.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>

namespace headway {

/// Returns zeroed memory, aligned to 128 octets. A large block is on transparent huge pages, which
/// take no memory until they are written. Throws on failure.
std::shared_ptr<void> allocate_zeros(std::size_t octets);

/// `T` must be valid with all its bits zero.
template <class T>
class LargeArray : public std::span<T> {
  static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= 128);

 public:
  explicit LargeArray(std::size_t count) : LargeArray(allocate_zeros(count * sizeof(T)), count) {}

 private:
  LargeArray(std::shared_ptr<void> memory, std::size_t count)
      : std::span<T>(static_cast<T*>(memory.get()), count), memory_(std::move(memory)) {}

  std::shared_ptr<void> memory_;
};

}  // namespace headway
