#include "bgp/wire/message.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/text.hpp"

namespace headway::bgp {
namespace {

constexpr std::size_t kMarkerSize = 16;

/// The least and the most that a body may hold (RFC 4271, 6.1), or nothing for an unknown type.
std::optional<std::pair<std::size_t, std::size_t>> body_limits(MessageType type,
                                                               std::size_t max_size) {
  const std::size_t most = max_size - kHeaderSize;
  switch (type) {
    case MessageType::kOpen: return std::pair(10, kMaxMessageSize - kHeaderSize);
    case MessageType::kUpdate:
    case MessageType::kRouteRefresh: return std::pair(4, most);
    case MessageType::kNotification: return std::pair(2, most);
    case MessageType::kKeepalive: return std::pair(0, 0);
  }
  return std::nullopt;
}

}  // namespace

std::string to_string(const Notification& notification) {
  constexpr std::array kNames = {
      "unknown error", "message header error", "OPEN error",
      "UPDATE error",  "hold timer expired",   "state machine error",
      "cease",         "ROUTE-REFRESH error",  "send hold timer expired"};
  const unsigned code = static_cast<unsigned>(notification.code) >> 8;
  const unsigned subcode = static_cast<unsigned>(notification.code) & 0xff;
  return fmt::format("{}/{} {}{}{}", code, subcode, kNames.at(code < kNames.size() ? code : 0),
                     notification.detail.empty() ? "" : ": ", notification.detail);
}

OrReset<std::optional<Message>> next_message(ByteView input, std::size_t max_size) {
  if (input.size() < kHeaderSize) return std::nullopt;
  Reader reader(input);
  if (std::cmp_not_equal(std::ranges::count(reader.take(kMarkerSize), 0xff), kMarkerSize)) {
    return reset(ErrorCode::kNotSynchronized, "the marker is not all ones");
  }
  const std::size_t length = reader.u16();
  const std::uint8_t type = reader.u8();
  const auto limits = body_limits(MessageType{type}, max_size);
  if (!limits) return reset(ErrorCode::kBadMessageType, fmt::format("type {}", type), {type});
  if (length < kHeaderSize + limits->first || length > kHeaderSize + limits->second) {
    return reset(ErrorCode::kBadMessageLength, fmt::format("length {} for type {}", length, type),
                 Writer().u16(length).bytes());
  }
  if (input.size() < length) return std::nullopt;
  return Message{MessageType{type}, reader.take(length - kHeaderSize)};
}

Bytes frame(MessageType type, ByteView body) {
  return Writer()
      .append(Bytes(kMarkerSize, 0xff))
      .u16(kHeaderSize + body.size())
      .u8(static_cast<std::uint8_t>(type))
      .append(body)
      .bytes();
}

Bytes encode(const Notification& notification) {
  return frame(
      MessageType::kNotification,
      Writer().u16(static_cast<std::uint16_t>(notification.code)).append(notification.data));
}

Notification decode_notification(ByteView body) {
  Reader reader(body);
  Notification notification{ErrorCode{reader.u16()}, {}, {}};
  // RFC 9003, 2: a shutdown may come with the operator's words.
  if (notification.code == ErrorCode::kShutdown ||
      notification.code == ErrorCode::kAdministrativeReset) {
    notification.detail = printable(reader.counted(1));
  }
  return notification;
}

Writer encode_family(RouteFamily family, const Codepoints& codepoints) {
  return Writer().u16(info(family).afi()).u8(info(family).safi_in(codepoints));
}

// RFC 2918, 3
Bytes encode_route_refresh(RouteFamily family, const Codepoints& codepoints) {
  return frame(MessageType::kRouteRefresh,
               Writer().u16(info(family).afi()).u8(0).u8(info(family).safi_in(codepoints)));
}

std::optional<RouteFamily> decode_route_refresh(ByteView body, const Codepoints& codepoints) {
  Reader reader(body);
  const std::uint16_t afi = reader.u16();
  const bool is_request = reader.u8() == 0;  // RFC 7313, 3.2
  return is_request ? find_family(afi, reader.u8(), codepoints) : std::nullopt;
}

}  // namespace headway::bgp
