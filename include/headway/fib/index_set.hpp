#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace headway {

/// A set of positions below 64, in one word: the packets of a burst, or the lists of a path.
/// A loop over a set sees it as it was when the loop began, so the body may change it.
class IndexSet {
 public:
  static constexpr std::size_t kCapacity = 64;

  class Iterator {
   public:
    constexpr explicit Iterator(std::uint64_t bits) : bits_(bits) {}
    constexpr std::size_t operator*() const {
      return static_cast<unsigned>(__builtin_ctzll(bits_));
    }
    constexpr void operator++() { bits_ &= bits_ - 1; }
    bool operator==(const Iterator&) const = default;

   private:
    std::uint64_t bits_;
  };

  constexpr IndexSet() = default;

  static constexpr IndexSet of(std::size_t index) { return IndexSet{bit(index)}; }

  static constexpr IndexSet of_bits(std::uint64_t bits) { return IndexSet{bits}; }

  /// The positions 0 to count - 1.
  static constexpr IndexSet first(std::size_t count) {
    return IndexSet{count == kCapacity ? ~std::uint64_t{0} : bit(count) - 1};
  }

  constexpr void insert(std::size_t index) { bits_ |= bit(index); }
  constexpr void insert_if(bool condition, std::size_t index) {
    bits_ |= std::uint64_t{condition} << index;
  }
  constexpr void erase(std::size_t index) { bits_ &= ~bit(index); }
  constexpr bool contains(std::size_t index) const { return (bits_ & bit(index)) != 0; }
  constexpr bool empty() const { return bits_ == 0; }
  constexpr std::size_t size() const { return static_cast<std::size_t>(std::popcount(bits_)); }

  constexpr Iterator begin() const { return Iterator{bits_}; }
  static constexpr Iterator end() { return Iterator{0}; }

  /// For the busiest loops: a whole burst takes fewer instructions to count through than to scan.
  template <class Visit>
  constexpr void for_each(Visit visit) const {
    if ((bits_ & (bits_ + 1)) == 0) [[likely]] {
      for (std::size_t i = 0, count = size(); i != count; ++i) visit(i);
    } else {
      for (const std::size_t i : *this) visit(i);
    }
  }

  constexpr IndexSet operator|(IndexSet other) const { return IndexSet{bits_ | other.bits_}; }
  constexpr IndexSet operator&(IndexSet other) const { return IndexSet{bits_ & other.bits_}; }
  constexpr IndexSet operator-(IndexSet other) const { return IndexSet{bits_ & ~other.bits_}; }
  bool operator==(const IndexSet&) const = default;

 private:
  constexpr explicit IndexSet(std::uint64_t bits) : bits_(bits) {}
  static constexpr std::uint64_t bit(std::size_t index) { return std::uint64_t{1} << index; }

  std::uint64_t bits_ = 0;
};

}  // namespace headway
