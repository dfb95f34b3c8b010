// The targets of a burst's packets, and the sets of those that have something in common.
#pragma once

#include <array>
#include <bit>

#include "cpu/vectors.hpp"
#include "headway/index_set.hpp"
#include "headway/plan.hpp"

namespace headway {

struct alignas(kBlock) Targets : std::array<Target, IndexSet::kCapacity> {
  /// Those that equal `like` in the bits that `mask` has. Testing them a vector at a time spares
  /// the loops a branch, which mixed traffic would mispredict.
  template <class Vectors>
  IndexSet which_are(Target like, Target mask, Vectors vectors) const {
    std::uint64_t found = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < size(); i += kBlock / sizeof(Target)) {
      found |= std::uint64_t{vectors.equal_words(&(*this)[i], std::bit_cast<std::uint32_t>(like),
                                                 std::bit_cast<std::uint32_t>(mask))}
               << i;
    }
    return IndexSet::of_bits(found);
  }

  template <class Vectors>
  IndexSet of_kind(Target::Kind kind, Vectors vectors) const {
    return which_are(Target(kind), Target(Target::Kind{0xff}), vectors);
  }
};

}  // namespace headway
