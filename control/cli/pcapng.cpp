#include "cli/pcapng.hpp"

namespace headway::pcapng {
namespace {

constexpr std::uint32_t kSectionHeader = 0x0a0d0d0a;
constexpr std::uint32_t kInterfaceDescription = 1;
constexpr std::uint32_t kEnhancedPacket = 6;
constexpr std::uint32_t kByteOrderMagic = 0x1a2b3c4d;
constexpr std::uint16_t kEthernet = 1;
constexpr std::uint16_t kInterfaceName = 2;
constexpr std::uint16_t kTimeResolution = 9;
constexpr std::uint16_t kPacketFlags = 2;

/// Packs numbers in the host's byte order. Readers learn that order from the magic number.
template <class... Numbers>
std::string fields(Numbers... numbers) {
  return (std::string(reinterpret_cast<const char*>(&numbers), sizeof numbers) + ...);
}

std::string padded(std::string_view value) {
  return std::string(value).append(-value.size() % 4, '\0');
}

std::string option(std::uint16_t code, std::string_view value) {
  return fields(code, static_cast<std::uint16_t>(value.size())) + padded(value);
}

/// Wraps `body`, which must end with its options, in a block.
std::string framed(std::uint32_t type, const std::string& body) {
  const auto length = static_cast<std::uint32_t>(body.size() + 16);
  return fields(type, length) + body + option(0, {}) + fields(length);
}

}  // namespace

std::string header(std::span<const std::string> interfaces) {
  std::string blocks = framed(kSectionHeader, fields(kByteOrderMagic, std::uint16_t{1},
                                                     std::uint16_t{0}, std::int64_t{-1}));
  for (const std::string& name : interfaces) {
    blocks += framed(kInterfaceDescription, fields(kEthernet, std::uint16_t{0}, std::uint32_t{0}) +
                                                option(kInterfaceName, name) +
                                                option(kTimeResolution, fields(std::uint8_t{9})));
  }
  return blocks;
}

std::string block(const Packet& packet) {
  const auto nanoseconds = static_cast<std::uint64_t>(packet.time.time_since_epoch().count());
  return framed(kEnhancedPacket,
                fields(packet.interface, static_cast<std::uint32_t>(nanoseconds >> 32),
                       static_cast<std::uint32_t>(nanoseconds),
                       static_cast<std::uint32_t>(packet.frame.size()), packet.length) +
                    padded(packet.frame) +
                    option(kPacketFlags, fields(packet.is_outgoing ? 2U : 1U)));
}

}  // namespace headway::pcapng
