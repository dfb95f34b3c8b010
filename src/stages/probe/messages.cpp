#include "stages/probe/messages.hpp"

#include <algorithm>

#include "packet/checksum.hpp"
#include "packet/extension_headers.hpp"

namespace headway {
namespace {

/// Class selector 6, as routers give their own control traffic.
constexpr std::uint8_t kNetworkControl = 0xc0;

/// A session's UDP port is given by the low bits of its slot.
constexpr unsigned kPortBits = 12;
constexpr Slot kPortMask = (1U << kPortBits) - 1;
static_assert(kFirstProbePort + kPortMask == UINT16_MAX);

/// RFC 8762, 4.2.1; RFC 8972, 3
struct StampProbe {
  Be32 sequence;
  Be64 sent;
  Be16 error_estimate;
  Be16 session;
  std::array<std::uint8_t, 28> zeros;
};
/// RFC 8762, 4.3.1
struct StampReply {
  Be32 sequence;
  Be64 sent;
  Be16 error_estimate;
  Be16 session;
  Be64 received;
  Be32 probe_sequence;
  Be64 probe_sent;
  Be16 probe_error_estimate;
  Be16 zeros;
  std::uint8_t probe_hop_limit;
  std::array<std::uint8_t, 3> more_zeros;
};
static_assert(sizeof(StampProbe) == kStampSize && sizeof(StampReply) == kStampSize);

/// TWAMP Light leaves out the zeros at the end (RFC 8762, 4.6).
constexpr std::size_t kShortestStampProbe = offsetof(StampProbe, session);
constexpr std::size_t kShortestStampReply = offsetof(StampReply, more_zeros);
/// The NTP format, no claim of a synchronised clock, and an error of about a millisecond.
constexpr Be16 kErrorEstimate{22 << 8 | 1};
constexpr std::uint16_t kIsPtp = 0x4000;

/// A reflector need not return the session ID, but must return the time stamp. Its bits below a
/// microsecond therefore carry the rest of the slot, and an octet of the token.
constexpr std::uint64_t kMarkMask = 0xfff;

/// RFC 5880, 4.1
struct BfdControl {
  static constexpr std::uint8_t kVersion = 1 << 5;
  static constexpr std::uint8_t kStateMask = 0xc0;
  static constexpr std::uint8_t kAdminDown = 0x00;
  static constexpr std::uint8_t kDown = 0x40;
  static constexpr std::uint8_t kUp = 0xc0;
  static constexpr std::uint8_t kPoll = 0x20;
  static constexpr std::uint8_t kFinal = 0x10;
  static constexpr std::uint8_t kAuthenticated = 0x04;
  static constexpr std::uint8_t kDemand = 0x02;
  static constexpr std::uint8_t kMultipoint = 0x01;

  std::uint8_t version_and_diagnostic;
  std::uint8_t flags;
  std::uint8_t multiplier;
  std::uint8_t length;
  Be32 mine;
  Be32 yours;
  Be32 desired_tx;
  Be32 required_rx;
  Be32 required_echo_rx;
};
static_assert(sizeof(BfdControl) == 24);

std::uint64_t ntp_time(Instant time) {
  constexpr std::uint64_t kSecondsTo1970 = 2'208'988'800;
  constexpr std::uint64_t kNanoseconds = 1'000'000'000;
  const auto count = static_cast<std::uint64_t>(shortened(time).time_since_epoch().count());
  return (count / kNanoseconds + kSecondsTo1970) << 32 |
         (count % kNanoseconds << 32) / kNanoseconds;
}

/// 0 unless the reflector's time stamps are in order, and less than a second apart.
std::chrono::nanoseconds residence_of(const StampReply& reply) {
  const std::uint64_t ticks = reply.sent.value() - reply.received.value();
  if (ticks >> 32 != 0) return 0ns;
  if ((reply.error_estimate.value() & kIsPtp) == 0) {
    return std::chrono::nanoseconds(ticks * 1'000'000'000 >> 32);
  }
  // PTP's low word counts nanoseconds, and so wraps early.
  const bool wrapped = reply.sent.value() >> 32 != reply.received.value() >> 32;
  const auto nanoseconds = static_cast<std::uint32_t>(ticks + (wrapped ? 1'000'000'000 : 0));
  return std::chrono::nanoseconds(nanoseconds);
}

std::uint32_t microseconds_of(Duration time) {
  return static_cast<std::uint32_t>(static_cast<std::int64_t>(time.count()) / 1000);
}

/// RFC 5880, 6.8.6. We hold no keys, so an authenticated packet fails too.
std::optional<BfdControl> parse_bfd(Octets payload) {
  if (payload.size() < sizeof(BfdControl)) return std::nullopt;
  const auto bfd = load<BfdControl>(payload.data());
  if ((bfd.version_and_diagnostic & 0xe0) != BfdControl::kVersion || bfd.length < sizeof bfd ||
      bfd.length > payload.size() || bfd.multiplier == 0 || bfd.mine == Be32{0} ||
      (bfd.flags & (BfdControl::kAuthenticated | BfdControl::kMultipoint)) != 0) {
    return std::nullopt;
  }
  return bfd;
}

std::optional<ProbeReply> parse_sbfd_reply(const Datagram& datagram) {
  const auto bfd = parse_bfd(datagram.payload());
  // RFC 7880, 7.3.3 and 7.2.2
  if (!bfd || (bfd->flags & BfdControl::kDemand) != 0) return std::nullopt;
  const unsigned state = bfd->flags & BfdControl::kStateMask;
  if (state != BfdControl::kUp && state != BfdControl::kAdminDown) return std::nullopt;
  const std::uint32_t ours = bfd->yours.value();
  const bool fits_port = (ours & kPortMask) == (datagram.port & kPortMask);
  return ProbeReply{.slot = ours & UINT16_MAX,
                    .mode = ProbeMode::kSbfd,
                    .token = static_cast<std::uint16_t>(fits_port ? ours >> 16 : 0),
                    .source_port = datagram.source_port,
                    .is_final = (bfd->flags & BfdControl::kFinal) != 0,
                    .is_admin_down = state == BfdControl::kAdminDown,
                    .least_interval = std::chrono::microseconds(bfd->required_rx.value())};
}

}  // namespace

std::uint8_t* prepend_udp(std::span<std::uint8_t> payload, const Ipv6Address& source,
                          std::uint16_t source_port, const Ipv6Address& destination,
                          std::uint16_t port, Be32 first_word) {
  const std::span udp(payload.data() - sizeof(UdpHeader), sizeof(UdpHeader) + payload.size());
  const Be16 length{static_cast<std::uint16_t>(udp.size())};
  auto& ip = view<Ipv6Header>(udp.data() - sizeof(Ipv6Header));
  ip = {first_word, length, kProtocolUdp, kProbeHopLimit, source, destination};
  auto& header = view<UdpHeader>(udp.data());
  header = {Be16{source_port}, Be16{port}, length, {}};
  const Be16 checksum = udp_checksum(ip, udp);
  header.checksum = checksum != Be16{0} ? checksum : Be16{0xffff};  // RFC 768
  return udp.data() - sizeof ip;
}

std::size_t write_probe(const Probe& probe, const ProbeId& id, Instant now, std::uint8_t* ip) {
  const ProbeSettings& settings = probe.settings;
  const bool is_sbfd = settings.mode == ProbeMode::kSbfd;
  const std::size_t headers = probe.headers.size + sizeof(Ipv6Header) + sizeof(UdpHeader);
  const std::span payload(ip + headers, is_sbfd ? sizeof(BfdControl) : kStampSize);
  if (is_sbfd) {
    // RFC 7880, 7.3.2
    view<BfdControl>(payload.data()) = {
        .version_and_diagnostic = BfdControl::kVersion,
        .flags =
            static_cast<std::uint8_t>((id.is_up ? BfdControl::kUp : BfdControl::kDown) |
                                      (id.polls ? BfdControl::kPoll : 0) | BfdControl::kDemand),
        .multiplier = settings.misses,
        .length = sizeof(BfdControl),
        .mine = Be32{std::uint32_t{id.token} << 16 | id.slot},
        .yours = Be32{settings.discriminator},
        .desired_tx = Be32{microseconds_of(settings.interval)}};
  } else {
    const std::uint64_t mark = id.slot >> kPortBits << 8 | (id.token & 0xffU);
    view<StampProbe>(payload.data()) = {Be32{id.sequence},
                                        Be64{(ntp_time(now) & ~kMarkMask) | mark},
                                        kErrorEstimate,
                                        Be16{id.token},
                                        {}};
  }

  const Ipv6Address& source = probe.headers.headers.ipv6.source;
  const auto own_port = static_cast<std::uint16_t>(kFirstProbePort + (id.slot & kPortMask));
  const bool loops = settings.mode == ProbeMode::kLoopback;
  const Be32 first_word = Ipv6Header::first_word(kNetworkControl, id.token);
  prepend_udp(payload, source, own_port, loops ? source : settings.address,
              loops ? own_port : settings.port, first_word);

  std::memcpy(ip, &probe.headers.headers, probe.headers.size);
  auto& outer = view<Ipv6Header>(ip);
  outer.version_class_label = first_word;
  outer.payload_length = Be16{static_cast<std::uint16_t>(headers + payload.size() - sizeof outer)};
  return headers + payload.size();
}

std::optional<Datagram> Datagram::in(std::span<std::uint8_t> ipv6) {
  const auto ip = load<Ipv6Header>(ipv6.data());
  std::uint8_t protocol = ip.next_header;
  auto rest = ipv6.subspan(sizeof ip);
  if (protocol == kProtocolRouting && rest.size() >= sizeof(SegmentRoutingHeader)) {
    const auto& srh = view<SegmentRoutingHeader>(rest.data());
    if (srh.segments_left != 0) return std::nullopt;
    protocol = srh.next_header;
    rest = rest.subspan(std::min(rest.size(), extension_size(kProtocolRouting, rest.data())));
  }
  if (protocol != kProtocolUdp || rest.size() < sizeof(UdpHeader)) return std::nullopt;
  const auto& udp = view<UdpHeader>(rest.data());
  return Datagram{ip, udp.source_port.value(), udp.destination_port.value(), rest};
}

// RFC 8200, 8.1
bool Datagram::is_sound() const {
  const auto& header = view<UdpHeader>(udp.data());
  return header.length.value() == udp.size() && header.checksum != Be16{0} &&
         udp_checksum(ip, udp) == Be16{0};
}

std::optional<ProbeMode> reply_mode(const Datagram& datagram, const ProbePorts& ports) {
  if (!ports.is_probing || datagram.port < kFirstProbePort) return std::nullopt;
  if (datagram.source_port == datagram.port && datagram.ip.source == datagram.ip.destination) {
    return ProbeMode::kLoopback;
  }
  if (std::ranges::binary_search(ports.stamp_ports, datagram.source_port)) return ProbeMode::kStamp;
  if (datagram.source_port == kSbfdPort) return ProbeMode::kSbfd;
  return std::nullopt;
}

std::optional<ProbeReply> parse_reply(const Datagram& datagram, ProbeMode mode) {
  if (!datagram.is_sound()) return std::nullopt;
  if (mode == ProbeMode::kSbfd) return parse_sbfd_reply(datagram);

  const Octets payload = datagram.payload();
  const bool loops = mode == ProbeMode::kLoopback;
  if (payload.size() < (loops ? kStampSize : kShortestStampReply)) return std::nullopt;
  StampReply stamp{};
  std::memcpy(static_cast<void*>(&stamp), payload.data(), kShortestStampReply);
  const std::uint64_t mark = (loops ? stamp.sent : stamp.probe_sent).value() & kMarkMask;
  return ProbeReply{.slot = static_cast<Slot>(mark >> 8 << kPortBits | (datagram.port & kPortMask)),
                    .mode = mode,
                    .token = static_cast<std::uint8_t>(mark),
                    .source_port = datagram.source_port,
                    .sequence = (loops ? stamp.sequence : stamp.probe_sequence).value(),
                    .residence = loops ? 0ns : residence_of(stamp)};
}

// RFC 8762, 4.3, without state. Whatever follows the base goes back as it came, which for a TLV
// says that it was not understood (RFC 8972, 4).
Reflection reflect_stamp(const Datagram& datagram, Instant now) {
  const std::span<std::uint8_t> payload = datagram.payload();
  if (payload.size() < kShortestStampProbe) return {Reflection::Fault::kMalformed};
  StampReply probe{};
  std::memcpy(static_cast<void*>(&probe), payload.data(), std::min(payload.size(), sizeof probe));
  // This is another reflector's answer. The two would keep answering each other.
  if (datagram.source_port == datagram.port && probe.received != Be64{0}) {
    return {Reflection::Fault::kRefused};
  }
  const Be64 time{ntp_time(now)};
  view<StampReply>(payload.data()) = {.sequence = probe.sequence,
                                      .sent = time,
                                      .error_estimate = kErrorEstimate,
                                      .session = probe.session,
                                      .received = time,
                                      .probe_sequence = probe.sequence,
                                      .probe_sent = probe.sent,
                                      .probe_error_estimate = probe.error_estimate,
                                      .probe_hop_limit = datagram.ip.hop_limit};
  return {.size = std::max(payload.size(), kStampSize)};
}

// RFC 7880, 7.2; RFC 7881, 6
Reflection reflect_sbfd(const Datagram& datagram, std::span<const std::uint32_t> discriminators) {
  const auto probe = parse_bfd(datagram.payload());
  if (!probe) return {Reflection::Fault::kMalformed};
  if ((probe->flags & BfdControl::kDemand) == 0 || datagram.source_port == kSbfdPort ||
      std::ranges::count(discriminators, probe->yours.value()) == 0) {
    return {Reflection::Fault::kRefused};
  }
  const bool polls = (probe->flags & BfdControl::kPoll) != 0;
  view<BfdControl>(datagram.payload().data()) = {
      .version_and_diagnostic = BfdControl::kVersion,
      .flags = static_cast<std::uint8_t>(BfdControl::kUp | (polls ? BfdControl::kFinal : 0)),
      .multiplier = probe->multiplier,
      .length = sizeof(BfdControl),
      .mine = probe->yours,
      .yours = probe->mine,
      .desired_tx = probe->desired_tx,
      .required_rx = Be32{microseconds_of(kShortestProbeInterval)}};
  return {.size = sizeof(BfdControl)};
}

}  // namespace headway
