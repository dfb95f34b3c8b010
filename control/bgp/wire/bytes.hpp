// Reading and writing big-endian fields.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "headway/net/address.hpp"

namespace headway::bgp {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

/// Reading past the end yields zeros and leaves the reader overrun and empty, so a decoder can read
/// a whole structure and check once.
class Reader {
 public:
  explicit Reader(ByteView bytes) : rest_(bytes) {}

  ByteView take(std::size_t size) {
    if (size > rest_.size()) {
      overrun_ = true;
      rest_ = {};
      return {};
    }
    const ByteView taken = rest_.first(size);
    rest_ = rest_.subspan(size);
    return taken;
  }
  ByteView take_rest() { return take(size()); }
  void skip(std::size_t size) { take(size); }

  std::uint64_t number(std::size_t size) {
    std::uint64_t value = 0;
    for (const std::uint8_t octet : take(size)) value = value << 8 | octet;
    return value;
  }
  std::uint8_t u8() { return static_cast<std::uint8_t>(number(1)); }
  std::uint16_t u16() { return static_cast<std::uint16_t>(number(2)); }
  std::uint32_t u32() { return static_cast<std::uint32_t>(number(4)); }
  std::uint64_t u64() { return number(8); }
  IpAddress address(Family family) { return IpAddress::of(take(address_size(family))); }
  Ipv6Address sid() { return {address(Family::kIpv6).octets}; }

  /// A value behind a length field of `length_size` octets.
  ByteView counted(std::size_t length_size) { return take(number(length_size)); }

  std::size_t size() const { return rest_.size(); }
  bool empty() const { return rest_.empty(); }
  bool overrun() const { return overrun_; }

 private:
  ByteView rest_;
  bool overrun_ = false;
};

class Writer {
 public:
  Writer& number(std::uint64_t value, std::size_t size) {
    while (size-- > 0) bytes_.push_back(static_cast<std::uint8_t>(value >> 8 * size));
    return *this;
  }
  Writer& u8(std::uint64_t value) { return number(value, 1); }
  Writer& u16(std::uint64_t value) { return number(value, 2); }
  Writer& u32(std::uint64_t value) { return number(value, 4); }
  Writer& u64(std::uint64_t value) { return number(value, 8); }

  Writer& append(ByteView bytes) {
    for (const std::uint8_t octet : bytes) bytes_.push_back(octet);
    return *this;
  }
  Writer& text(std::string_view text) {
    return append({reinterpret_cast<const std::uint8_t*>(text.data()), text.size()});
  }

  /// `value` behind a length field of `length_size` octets. The caller sees to it that it fits.
  Writer& counted(std::size_t length_size, ByteView value) {
    return number(value.size(), length_size).append(value);
  }

  const Bytes& bytes() const { return bytes_; }
  operator ByteView() const { return bytes_; }  // NOLINT(google-explicit-constructor)

 private:
  Bytes bytes_;
};

}  // namespace headway::bgp
