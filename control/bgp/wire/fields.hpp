// Fields that several attributes and sub-TLVs have in common.
#pragma once

#include <algorithm>
#include <initializer_list>

#include "base/text.hpp"
#include "bgp/wire/bytes.hpp"

namespace headway::bgp {

inline Expected<> expect_length(const Reader& value, std::initializer_list<std::size_t> lengths) {
  if (std::ranges::count(lengths, value.size()) != 0) return {};
  return fail("its length is {}, not {}", value.size(), joined(lengths, " or "));
}

/// Flags, a reserved octet, and a 32-bit number.
inline Expected<> read_number(Reader value, std::uint32_t& number) {
  return expect_length(value, {6}).map([&] {
    number = static_cast<std::uint32_t>(value.number(6));
  });
}

/// An MPLS label, without the bits that follow it in its word.
inline std::uint32_t read_label(Reader& value) { return value.u32() >> 12; }

}  // namespace headway::bgp
