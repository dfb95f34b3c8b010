// The OPEN message and its capabilities (RFC 4271, 4.2; RFC 5492).
#pragma once

#include <cstdint>

#include "bgp/wire/message.hpp"
#include "model/bgp_settings.hpp"

namespace headway::bgp {

/// Stands for an AS number that does not fit two octets (RFC 6793, 9).
inline constexpr std::uint16_t kAsTrans = 23456;

/// RFC 4724, 3. We list no families: we only help the peer.
struct GracefulRestart {
  Duration restart_time{};
  /// The families whose routes are to be kept while the peer restarts.
  FamilySet families;
  /// The families for which the peer kept forwarding through its latest restart.
  FamilySet still_forwarding;

  bool operator==(const GracefulRestart&) const = default;
};

struct Capabilities {
  FamilySet families;
  bool four_octet_as = false;
  /// IPv4 unicast routes with IPv6 next hops (RFC 8950).
  bool extended_next_hop = false;
  /// The families that may carry the Edge Metadata attribute.
  FamilySet metadata;
  bool route_refresh = false;
  bool extended_messages = false;
  /// The families whose routes have path identifiers, in each direction (RFC 7911, 4).
  FamilySet add_path_receive;
  FamilySet add_path_send;
  std::optional<GracefulRestart> graceful_restart;
  /// Headway's own: a schedule may have started before it is sent.
  bool running_schedules = false;

  std::size_t max_message_size() const {
    return extended_messages ? kMaxExtendedSize : kMaxMessageSize;
  }

  bool operator==(const Capabilities&) const = default;
};

/// What both sides can do. ADD-PATH's directions are ours, and graceful restart has the peer's
/// terms.
Capabilities in_common(const Capabilities& ours, const Capabilities& theirs);

struct Open {
  std::uint32_t asn = 0;
  Duration hold_time{};
  IpAddress router_id;
  Capabilities capabilities;

  bool operator==(const Open&) const = default;
};

Bytes encode(const Open& open, const Codepoints& codepoints);
OrReset<Open> decode_open(ByteView body, const Codepoints& codepoints);

bool is_known_capability(std::uint8_t code);

}  // namespace headway::bgp
