#include "bgp/wire/open.hpp"

#include <algorithm>
#include <iterator>
#include <string_view>

namespace headway::bgp {
namespace {

constexpr std::uint8_t kVersion = 4;
constexpr std::uint8_t kCapabilitiesParameter = 2;
constexpr std::uint8_t kExtendedParameters = 255;  // RFC 9072, 2

constexpr std::uint8_t kMultiprotocol = 1;
constexpr std::uint8_t kRouteRefresh = 2;
constexpr std::uint8_t kExtendedNextHop = 5;
constexpr std::uint8_t kExtendedMessages = 6;
constexpr std::uint8_t kGracefulRestart = 64;
constexpr std::uint8_t kFourOctetAs = 65;
constexpr std::uint8_t kAddPath = 69;
/// An experimental code, which others may use too. So only this value counts.
constexpr std::uint8_t kRunningSchedules = 239;
constexpr std::string_view kRunningSchedulesValue = "headway1";

constexpr std::uint16_t kRestartTime = 0x0fff;
constexpr std::uint8_t kForwardingState = 0x80;
constexpr std::uint8_t kReceivesPaths = 1;
constexpr std::uint8_t kSendsPaths = 2;

constexpr std::uint8_t kMetadataForAllFamilies = 0x80;

FamilySet intersection(const FamilySet& a, const FamilySet& b) {
  FamilySet both;
  std::ranges::set_intersection(a, b, std::inserter(both, both.end()));
  return both;
}

FamilySet read_metadata_families(Reader& value, const Codepoints& codepoints) {
  const std::uint8_t first = value.u8();
  if ((first & kMetadataForAllFamilies) != 0) return all_families();
  FamilySet families;
  for (unsigned i = 0; i < first && value.size() >= 3; ++i) {
    const std::uint16_t afi = value.u16();
    if (const auto family = find_family(afi, value.u8(), codepoints)) families.insert(*family);
  }
  return families;
}

/// Calls `visit(family, flags)` for each AFI, SAFI and octet of flags whose family we know.
template <class Visit>
void read_flagged_families(Reader& value, const Codepoints& codepoints, Visit visit) {
  while (!value.empty()) {
    const std::uint16_t afi = value.u16();
    const auto family = find_family(afi, value.u8(), codepoints);
    const std::uint8_t flags = value.u8();
    if (family) visit(*family, flags);
  }
}

GracefulRestart read_graceful_restart(Reader& value, const Codepoints& codepoints) {
  GracefulRestart restart;
  restart.restart_time = from_seconds(value.u16() & kRestartTime);
  read_flagged_families(value, codepoints, [&](RouteFamily family, std::uint8_t flags) {
    restart.families.insert(family);
    if ((flags & kForwardingState) != 0) restart.still_forwarding.insert(family);
  });
  return restart;
}

void read_add_path(Reader& value, const Codepoints& codepoints, Capabilities& capabilities) {
  read_flagged_families(value, codepoints, [&](RouteFamily family, std::uint8_t flags) {
    if (flags > (kReceivesPaths | kSendsPaths)) return;
    if ((flags & kReceivesPaths) != 0) capabilities.add_path_receive.insert(family);
    if ((flags & kSendsPaths) != 0) capabilities.add_path_send.insert(family);
  });
}

class OpenDecoder {
 public:
  OpenDecoder(Open& open, const Codepoints& codepoints) : open_(open), codepoints_(codepoints) {}

  OrReset<> read_parameters(Reader reader) {
    Reader extended = reader;
    const bool is_extended = extended.u8() != 0 && extended.u8() == kExtendedParameters;
    if (is_extended) reader = extended;
    const std::size_t length_size = is_extended ? 2 : 1;

    Reader parameters(reader.counted(length_size));
    bool well_formed = !reader.overrun() && reader.empty();
    while (well_formed && !parameters.empty()) {
      if (const std::uint8_t type = parameters.u8(); type != kCapabilitiesParameter) {
        return reset(ErrorCode::kUnsupportedParameter, fmt::format("optional parameter {}", type));
      }
      well_formed =
          read_capabilities(Reader(parameters.counted(length_size))) && !parameters.overrun();
    }
    if (!well_formed) return reset(ErrorCode::kMalformedOpen, "its lengths do not add up");
    // RFC 4760, 8: a speaker that knows nothing of families speaks IPv4 unicast.
    if (!multiprotocol_) open_.capabilities.families = {RouteFamily::kIpv4Unicast};
    return {};
  }

 private:
  bool read_capabilities(Reader reader) {
    while (!reader.empty()) {
      const std::uint8_t code = reader.u8();
      Reader value(reader.counted(1));
      read_capability(code, value);
      // The metadata capability has a temporary code, which a peer may use for something else.
      if (value.overrun() && code != codepoints_.metadata_capability) return false;
    }
    return !reader.overrun();
  }

  void read_capability(std::uint8_t code, Reader& value) {
    Capabilities& capabilities = open_.capabilities;
    if (code == kMultiprotocol) {
      multiprotocol_ = true;
      const std::uint16_t afi = value.u16();
      value.skip(1);
      if (const auto family = find_family(afi, value.u8(), codepoints_)) {
        capabilities.families.insert(*family);
      }
    } else if (code == kFourOctetAs) {
      capabilities.four_octet_as = true;
      open_.asn = value.u32();
    } else if (code == kExtendedNextHop) {
      while (!value.empty()) {
        const std::uint16_t afi = value.u16();
        const bool ipv4_unicast =
            find_family(afi, value.u16(), codepoints_) == RouteFamily::kIpv4Unicast;
        if (value.u16() == 2 && ipv4_unicast) capabilities.extended_next_hop = true;
      }
    } else if (code == kRouteRefresh) {
      capabilities.route_refresh = true;
    } else if (code == kExtendedMessages) {
      capabilities.extended_messages = true;
    } else if (code == kGracefulRestart) {
      capabilities.graceful_restart = read_graceful_restart(value, codepoints_);
    } else if (code == kAddPath) {
      read_add_path(value, codepoints_, capabilities);
    } else if (code == codepoints_.metadata_capability) {
      capabilities.metadata = read_metadata_families(value, codepoints_);
    } else if (code == kRunningSchedules) {
      capabilities.running_schedules |=
          std::ranges::equal(value.take_rest(), kRunningSchedulesValue);
    }
  }

  Open& open_;
  const Codepoints& codepoints_;
  bool multiprotocol_ = false;
};

}  // namespace

Capabilities in_common(const Capabilities& ours, const Capabilities& theirs) {
  const FamilySet families = intersection(ours.families, theirs.families);
  auto restart = ours.graceful_restart ? theirs.graceful_restart : std::nullopt;
  if (restart) {
    restart->families = intersection(families, restart->families);
    restart->still_forwarding = intersection(families, restart->still_forwarding);
  }
  return {.families = families,
          .four_octet_as = ours.four_octet_as && theirs.four_octet_as,
          .extended_next_hop = ours.extended_next_hop && theirs.extended_next_hop,
          .metadata = intersection(families, intersection(ours.metadata, theirs.metadata)),
          .route_refresh = ours.route_refresh && theirs.route_refresh,
          .extended_messages = ours.extended_messages && theirs.extended_messages,
          .add_path_receive =
              intersection(families, intersection(ours.add_path_receive, theirs.add_path_send)),
          .add_path_send =
              intersection(families, intersection(ours.add_path_send, theirs.add_path_receive)),
          .graceful_restart = restart,
          .running_schedules = ours.running_schedules && theirs.running_schedules};
}

Bytes encode(const Open& open, const Codepoints& codepoints) {
  const Capabilities& capabilities = open.capabilities;
  Writer list;
  for (const RouteFamily family : capabilities.families) {
    list.u8(kMultiprotocol)
        .counted(1, Writer().u16(info(family).afi()).u16(info(family).safi_in(codepoints)));
  }
  if (capabilities.extended_next_hop) {
    list.u8(kExtendedNextHop).counted(1, Writer().u16(1).u16(kSafiUnicast).u16(2));
  }
  if (capabilities.four_octet_as) list.u8(kFourOctetAs).counted(1, Writer().u32(open.asn));
  if (capabilities.route_refresh) list.u8(kRouteRefresh).counted(1, {});
  if (capabilities.extended_messages) list.u8(kExtendedMessages).counted(1, {});
  if (const auto& restart = capabilities.graceful_restart) {
    list.u8(kGracefulRestart).counted(1, Writer().u16(to_seconds(restart->restart_time)));
  }
  if (!capabilities.add_path_receive.empty()) {
    Writer value;
    for (const RouteFamily family : capabilities.add_path_receive) {
      const bool sends = capabilities.add_path_send.contains(family);
      value.append(encode_family(family, codepoints))
          .u8(kReceivesPaths | (sends ? kSendsPaths : 0));
    }
    list.u8(kAddPath).counted(1, value);
  }
  if (!capabilities.metadata.empty()) {
    Writer value;
    value.u8(capabilities.metadata.size());
    for (const RouteFamily family : capabilities.metadata) {
      value.append(encode_family(family, codepoints));
    }
    list.u8(codepoints.metadata_capability).counted(1, value);
  }
  if (capabilities.running_schedules && codepoints.metadata_capability != kRunningSchedules) {
    list.u8(kRunningSchedules).counted(1, Writer().text(kRunningSchedulesValue));
  }
  return frame(MessageType::kOpen,
               Writer()
                   .u8(kVersion)
                   .u16(open.asn <= 0xffff ? open.asn : kAsTrans)
                   .u16(to_seconds(open.hold_time))
                   .append(open.router_id.bytes())
                   .counted(1, Writer().u8(kCapabilitiesParameter).counted(1, list)));
}

OrReset<Open> decode_open(ByteView body, const Codepoints& codepoints) {
  Reader reader(body);
  if (const std::uint8_t version = reader.u8(); version != kVersion) {
    return reset(ErrorCode::kUnsupportedVersion, fmt::format("version {}", version), {0, kVersion});
  }
  Open open;
  open.asn = reader.u16();
  open.hold_time = from_seconds(reader.u16());
  open.router_id = reader.address(Family::kIpv4);
  if (open.hold_time == 1s || open.hold_time == 2s) {
    return reset(ErrorCode::kUnacceptableHoldTime,
                 fmt::format("hold time {} s", to_seconds(open.hold_time)));
  }
  if (open.router_id.is_unspecified()) {
    return reset(ErrorCode::kBadIdentifier, "the router ID is 0");
  }
  return OpenDecoder(open, codepoints).read_parameters(reader).map([&] { return open; });
}

bool is_known_capability(std::uint8_t code) {
  constexpr std::array kKnown = {kMultiprotocol,    kRouteRefresh,    kExtendedNextHop,
                                 kExtendedMessages, kGracefulRestart, kFourOctetAs,
                                 kAddPath};
  return std::ranges::count(kKnown, code) != 0;
}

}  // namespace headway::bgp
