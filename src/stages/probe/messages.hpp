// STAMP and S-BFD on the wire: probes, their replies, and a reflector's answers. A loopback probe
// is a STAMP probe that comes back unchanged.
#pragma once

#include <optional>
#include <span>

#include "headway/fib/probe.hpp"
#include "packet/layers.hpp"
#include "queues/probe_channel.hpp"

namespace headway {

/// RFC 7881, 5.1 and 6.1
inline constexpr std::uint8_t kProbeHopLimit = 255;

/// What tells one probe from another. A reply gives all of it back, but for S-BFD's `sequence`.
struct ProbeId {
  Slot slot = 0;
  /// Differs between the sessions that have had one slot. Never 0.
  std::uint16_t token = 1;
  std::uint32_t sequence = 0;
  /// S-BFD: the P bit, and whether to say Up.
  bool polls = false;
  bool is_up = false;
};

/// Writes the probe's outer headers and all that follows them at `ip`, and returns its length.
std::size_t write_probe(const Probe& probe, const ProbeId& id, Instant now, std::uint8_t* ip);

/// A UDP datagram that has reached its last segment.
struct Datagram {
  /// Nothing unless UDP follows the IPv6 header, or an SRH with no segments left.
  static std::optional<Datagram> in(std::span<std::uint8_t> ipv6);

  /// Whether its length and its checksum are right.
  bool is_sound() const;
  std::span<std::uint8_t> payload() const { return udp.subspan(sizeof(UdpHeader)); }

  Ipv6Header ip;
  std::uint16_t source_port = 0;
  std::uint16_t port = 0;
  std::span<std::uint8_t> udp;
};

/// The mode of the probe that a datagram for our source address answers, if it is a reply.
std::optional<ProbeMode> reply_mode(const Datagram& datagram, const ProbePorts& ports);
/// Nothing if the reply is malformed. The caller fills in its arrival.
std::optional<ProbeReply> parse_reply(const Datagram& datagram, ProbeMode mode);

/// Why a reflector does not answer, or the size of the answer that has replaced the payload.
struct Reflection {
  enum class Fault : std::uint8_t { kNone, kMalformed, kRefused };

  Fault fault = Fault::kNone;
  std::size_t size = 0;
};

/// A STAMP answer has at least this size, and so needs that much room where the payload begins.
inline constexpr std::size_t kStampSize = 44;
Reflection reflect_stamp(const Datagram& datagram, Instant now);
Reflection reflect_sbfd(const Datagram& datagram, std::span<const std::uint32_t> discriminators);

/// Writes an IPv6 and a UDP header in front of the payload, and returns where they begin.
std::uint8_t* prepend_udp(std::span<std::uint8_t> payload, const Ipv6Address& source,
                          std::uint16_t source_port, const Ipv6Address& destination,
                          std::uint16_t port, Be32 first_word);

}  // namespace headway
