// The per-flow rules, compiled into an immutable classifier.
//
// Each field's values are cut into intervals in which the same rules match, and each interval has a
// row with a bit for each rule. The first bit that a packet's six rows share is its rule. Unlike
// rte_acl's tries, these grow only with the square of the rules, however they overlap;
// perf/classifier_bench.cpp holds the two against each other.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <vector>

#include "headway/fib/fib.hpp"
#include "headway/fib/serial.hpp"
#include "headway/net/csid.hpp"

namespace headway {

struct Classifier {
  /// The port of a packet that shows none.
  static constexpr std::uint32_t kNoPort = 65'536;

  struct Key {
    /// An IPv4 address takes the highest bits.
    AddressBits destination = 0;
    AddressBits source = 0;
    std::uint32_t protocol = 0;
    std::uint32_t destination_port = kNoPort;
    std::uint32_t source_port = kNoPort;
    std::uint32_t family_and_dscp = 0;
  };

  static constexpr std::uint32_t family_and_dscp(Family family, unsigned dscp) {
    return static_cast<unsigned>(family) << 6 | dscp;
  }

  template <class Value>
  struct Field {
    const std::uint64_t* row(Value value, std::size_t words) const {
      // A binary search without a branch on the data, which would be mispredicted half the time.
      std::size_t first = 0;
      for (std::size_t size = starts.size(); size > 1; size -= size / 2) {
        first += size / 2 * static_cast<std::size_t>(starts[first + size / 2] <= value);
      }
      return &rows[first * words];
    }

    /// Sorted, from 0.
    std::vector<Value> starts;
    std::vector<std::uint64_t> rows;
  };

  std::size_t words() const { return (results.size() + 63) / 64; }

  /// The position of the first rule that matches.
  std::optional<std::size_t> classify(const Key& key) const {
    const std::size_t size = words();
    const std::array rows = {
        destination.row(key.destination, size), source.row(key.source, size),
        protocol.row(key.protocol, size),       destination_port.row(key.destination_port, size),
        source_port.row(key.source_port, size), dscp.row(key.family_and_dscp, size)};
    for (std::size_t i = 0; i < size; ++i) {
      const std::uint64_t shared =
          rows[0][i] & rows[1][i] & rows[2][i] & rows[3][i] & rows[4][i] & rows[5][i];
      if (shared != 0) return 64 * i + static_cast<unsigned>(std::countr_zero(shared));
    }
    return {};
  }

  /// The path list of each rule. There is at least one.
  std::vector<FibResult> results;
  Field<AddressBits> destination;
  Field<AddressBits> source;
  Field<std::uint32_t> protocol;
  Field<std::uint32_t> destination_port;
  Field<std::uint32_t> source_port;
  Field<std::uint32_t> dscp;
  std::uint64_t serial = next_serial();
};

}  // namespace headway
