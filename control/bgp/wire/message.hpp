// Framing, and the messages other than OPEN and UPDATE (RFC 4271, 4).
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "bgp/wire/bytes.hpp"
#include "model/bgp_settings.hpp"

namespace headway::bgp {

inline constexpr std::size_t kHeaderSize = 19;
inline constexpr std::size_t kMaxMessageSize = 4096;
inline constexpr std::size_t kMaxExtendedSize = 65'535;  // RFC 8654

enum class MessageType : std::uint8_t {
  kOpen = 1,
  kUpdate,
  kNotification,
  kKeepalive,
  kRouteRefresh
};

/// The code in the high octet and the subcode in the low one (RFC 4271, 4.5; RFC 4486; RFC 6608).
enum class ErrorCode : std::uint16_t {
  kNotSynchronized = 0x0101,
  kBadMessageLength = 0x0102,
  kBadMessageType = 0x0103,
  kMalformedOpen = 0x0200,
  kUnsupportedVersion = 0x0201,
  kBadPeerAs = 0x0202,
  kBadIdentifier = 0x0203,
  kUnsupportedParameter = 0x0204,
  kUnacceptableHoldTime = 0x0206,
  kMalformedAttributeList = 0x0301,
  kOptionalAttributeError = 0x0309,
  kInvalidNetworkField = 0x030a,
  kHoldTimerExpired = 0x0400,
  kUnexpectedInOpenSent = 0x0501,
  kUnexpectedInOpenConfirm = 0x0502,
  kUnexpectedInEstablished = 0x0503,
  kTooManyPrefixes = 0x0601,
  kShutdown = 0x0602,
  kPeerDeconfigured = 0x0603,
  kAdministrativeReset = 0x0604,
  kConnectionRejected = 0x0605,
  kConfigurationChange = 0x0606,
  kCollision = 0x0607,
  kSendHoldTimerExpired = 0x0800,  // RFC 9687, 5
};

struct Notification {
  ErrorCode code{};
  /// The detail is for the log, and is not sent.
  std::string detail;
  Bytes data;
};

std::string to_string(const Notification& notification);

/// A value, or the NOTIFICATION with which the session must end.
template <class T = void>
using OrReset = tl::expected<T, Notification>;

inline tl::unexpected<Notification> reset(ErrorCode code, std::string detail, Bytes data = {}) {
  return tl::unexpected(Notification{code, std::move(detail), std::move(data)});
}

struct Message {
  MessageType type;
  ByteView body;
};

/// The message at the front of `input`, or nothing if it has not all arrived.
OrReset<std::optional<Message>> next_message(ByteView input,
                                             std::size_t max_size = kMaxMessageSize);

Bytes frame(MessageType type, ByteView body);

Bytes encode(const Notification& notification);
Notification decode_notification(ByteView body);

/// The AFI and the SAFI in three octets, as most fields that name a family have them.
Writer encode_family(RouteFamily family, const Codepoints& codepoints);

Bytes encode_route_refresh(RouteFamily family, const Codepoints& codepoints);
/// Nothing if the message is not a request, or names an unknown family.
std::optional<RouteFamily> decode_route_refresh(ByteView body, const Codepoints& codepoints);

}  // namespace headway::bgp
