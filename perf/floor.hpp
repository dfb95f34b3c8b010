// The least that a headend could do for an IPv6 packet with ports: hash its flow, find its policy
// by an index in its address, check one time, and copy and patch the headers of three SIDs. It
// validates nothing and counts nothing.
#pragma once

#include "cpu/large_array.hpp"
#include "packet/burst.hpp"

namespace headway::perf {

class Floor {
 public:
  /// A power of two.
  explicit Floor(std::size_t policies);

  /// The burst's buffers must follow each other in one array.
  void process(Burst& burst);

 private:
  struct alignas(64) Row {
    std::array<std::uint8_t, 112> headers{};
    std::uint64_t expiry = 0;
    std::uint64_t number = 0;
  };

  LargeArray<Row> rows_;
};

}  // namespace headway::perf
