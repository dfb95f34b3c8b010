// The results of a burst's packets, and the sets of those that have something in common.
#pragma once

#include <array>
#include <bit>

#include "cpu/vectors.hpp"
#include "headway/fib/fib.hpp"
#include "headway/fib/index_set.hpp"

namespace headway {

struct alignas(kBlock) FibResults : std::array<FibResult, IndexSet::kCapacity> {
  /// The results that equal `like` in the bits that `mask` has. Testing them a vector at a time
  /// spares the loops a branch, which mixed traffic would mispredict.
  template <class Vectors>
  IndexSet which_are(FibResult like, FibResult mask, Vectors vectors) const {
    std::uint64_t found = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < size(); i += kBlock / sizeof(FibResult)) {
      found |= std::uint64_t{vectors.equal_words(&(*this)[i], std::bit_cast<std::uint32_t>(like),
                                                 std::bit_cast<std::uint32_t>(mask))}
               << i;
    }
    return IndexSet::of_bits(found);
  }

  template <class Vectors>
  IndexSet of_kind(FibResult::Kind kind, Vectors vectors) const {
    return which_are(FibResult(kind), FibResult(FibResult::Kind{0xff}), vectors);
  }
};

}  // namespace headway
