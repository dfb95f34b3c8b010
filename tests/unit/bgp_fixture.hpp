// Hand-written BGP bytes, and a session to decode them in.
#pragma once

#include <gmock/gmock.h>

#include <string>
#include <string_view>

#include "bgp/family/advertisement.hpp"
#include "bgp/update/update.hpp"
#include "support/rig.hpp"

namespace headway::test {

/// `header` and then `value` behind a length of `length_size` octets, all in hex.
inline std::string tlv(std::string_view header, std::size_t length_size, std::string_view value) {
  return fmt::format("{}{:0{}x}{}", header, from_hex(value).size(), 2 * length_size, value);
}

inline constexpr const char* kOriginAndPath = "40 01 01 00  40 02 00 ";
inline constexpr const char* kNoAdvertise = "c0 08 04 ffffff02 ";
inline constexpr const char* kPolicyNlri = "c0 00000001 00000064 20010db8000e00000000000000000001 ";
inline constexpr const char* kSegment = "0d 12 0000 fc000000000100000000000000000000 ";

inline std::string policy_reach(std::string_view nlri = kPolicyNlri) {
  return tlv("80 0e", 1, fmt::format("0002 49 04 c0000264 00 {}", nlri));
}

inline std::string tunnel(std::string_view sub_tlvs) {
  return tlv("d0 17", 2, tlv("000f", 2, sub_tlvs));
}

inline std::string segment_list(std::string_view sub_tlvs = kSegment) {
  return tlv("80", 2, fmt::format("00 {}", sub_tlvs));
}

/// The attributes of a well-formed announcement of color 100, endpoint 2001:db8:e::1.
inline std::string policy_attributes(std::string_view sub_tlvs) {
  return policy_reach() + kOriginAndPath + kNoAdvertise + tunnel(sub_tlvs);
}

/// A revision -10 sub-TLV with one window.
inline std::string one_window(std::uint32_t id, Instant start, Duration duration) {
  return tlv("7e", 1,
             fmt::format("01 00 {:08x} 00 18 0000 {:016x} {:016x}", id, to_unix_time(start),
                         to_seconds(duration)));
}

/// Routes to `count` hosts, numbered from `first`, that all have the same advertisement.
inline bgp::Advertisements host_routes(std::uint32_t first, std::uint32_t count,
                                       std::uint32_t preference = 1) {
  const bgp::MetricAdvertisement content{{address("2001:db8:e::1")}, {.preference = preference}};
  bgp::Advertisements routes;
  for (std::uint32_t number = first; number < first + count; ++number) {
    const auto host = IpAddress::of(bgp::Writer().u64(0x2001'0db8'0000'0000).u64(number).bytes());
    routes.emplace(bgp::RouteId{Prefix::host(host)}, content);
  }
  return routes;
}

struct SettableClock : Clock {
  Now now() const override { return now_at(time); }

  Instant time = kMonday;
};

/// An internal session of 192.0.2.1 in AS 65000 on which everything was agreed.
struct TestSession {
  explicit TestSession(const char* peer_address = "192.0.2.100")
      : peer{.address = address(peer_address), .asn = 65000},
        context{local,
                peer,
                {bgp::all_families(), true, true, bgp::all_families()},
                peer.address,
                local.router_id} {}

  bgp::OrReset<bgp::Update> decode(std::string_view attributes,
                                   std::string_view ipv4_routes = "") const {
    return bgp::decode_update(from_hex(tlv("0000", 2, attributes).append(ipv4_routes)), context);
  }

  bgp::OrReset<bgp::Update> decode_message(const Bytes& message) const {
    return bgp::decode_update(std::span(message).subspan(bgp::kHeaderSize), context);
  }

  /// The path of a well-formed announcement with these sub-TLVs.
  CandidatePath path(std::string_view sub_tlvs) const {
    const bgp::Update update = decode(policy_attributes(sub_tlvs)).value();
    EXPECT_EQ(update.malformed, std::nullopt);
    return update.attributes.sr_policy.value_or(bgp::DecodedPath{}).path;
  }

  bgp::Settings local{.asn = 65000, .router_id = address("192.0.2.1")};
  bgp::PeerSettings peer;
  bgp::SessionContext context;
};

}  // namespace headway::test
