// Path attributes, and what an error in each one costs (RFC 7606, 7).
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/expected.hpp"
#include "bgp/wire/bytes.hpp"
#include "bgp/wire/extended_community.hpp"
#include "bgp/wire/open.hpp"
#include "bgp/wire/prefix_sid.hpp"
#include "bgp/wire/sr_policy_tlv.hpp"
#include "model/metadata.hpp"
#include "model/steering.hpp"

namespace headway::bgp {

// Flags (RFC 4271, 4.3)
inline constexpr std::uint8_t kOptional = 0x80;
inline constexpr std::uint8_t kTransitive = 0x40;
inline constexpr std::uint8_t kOptionalTransitive = kOptional | kTransitive;
inline constexpr std::uint8_t kExtendedLength = 0x10;

enum class AttributeType : std::uint8_t {
  kOrigin = 1,
  kAsPath = 2,
  kNextHop = 3,
  kMed = 4,
  kLocalPref = 5,
  kAtomicAggregate = 6,
  kAggregator = 7,
  kCommunities = 8,
  kOriginatorId = 9,
  kClusterList = 10,
  kMpReach = 14,
  kMpUnreach = 15,
  kExtendedCommunities = 16,
  kAs4Path = 17,
  kTunnelEncapsulation = 23,
  kIpv6ExtendedCommunities = 25,
  kLargeCommunities = 32,
  kPrefixSid = 40,
};

inline constexpr std::uint8_t kAsSequence = 2;
inline constexpr std::uint32_t kNoAdvertise = 0xffffff02;

/// Who is on the two ends of a session, and what they have agreed.
struct SessionContext {
  const Settings& local;
  const PeerSettings& peer;
  Capabilities agreed;
  IpAddress peer_router_id;
  IpAddress local_address;

  bool is_internal() const { return peer.asn == local.asn; }
  /// Only revision -10 of the scheduling draft refuses a start in the past (5.2.1).
  bool takes_past_starts() const {
    return peer.schedule_format != ScheduleFormat::k10 || peer.accepts.past_start ||
           agreed.running_schedules;
  }
};

struct AsPath {
  /// Nearest first.
  std::vector<std::uint32_t> numbers;
  /// A set counts as one (RFC 4271, 9.1.2.2).
  std::uint32_t length = 0;

  bool operator==(const AsPath&) const = default;
};

struct Attributes {
  std::optional<std::uint8_t> origin;
  std::optional<AsPath> as_path;
  /// For the routes outside MP_REACH_NLRI.
  std::optional<IpAddress> next_hop;
  std::uint32_t med = 0;
  std::uint32_t local_pref = 100;
  bool no_advertise = false;
  std::optional<IpAddress> originator_id;
  std::uint32_t cluster_list_length = 0;
  ExtendedCommunities extended_communities;
  std::optional<IpAddress> route_origin;
  std::optional<Metadata> metadata;
  /// From the extended communities, the highest first.
  std::vector<Color> colors;
  std::optional<ServiceSid> service_sid;
  /// The Tunnel Encapsulation attribute, in a well-formed UPDATE that announces SR Policy routes.
  std::optional<DecodedPath> sr_policy;

  bool operator==(const Attributes&) const = default;
};

/// The BGP identifier of the router from which a route first came (RFC 4456, 9).
inline IpAddress router_id_of(const Attributes& attributes, const SessionContext& session) {
  return attributes.originator_id.value_or(session.peer_router_id);
}

struct RawAttribute {
  std::uint8_t flags = 0;
  AttributeType type{};
  ByteView value;
};

/// Gathers the attributes of one UPDATE.
struct AttributeDecoder {
  /// An error means treat-as-withdraw. What is merely discarded adds a line to `discarded`.
  Expected<> read(const RawAttribute& attribute);
  Attributes finish();

  const SessionContext& session;
  Attributes attributes;
  std::optional<AsPath> as4_path;
  /// Left for the family's handler, because only SR Policy routes have a use for it.
  std::optional<ByteView> tunnel_encapsulation;
  std::vector<std::string> discarded;
};

bool is_known_attribute(AttributeType type);

/// Appends a whole attribute: its flags, type, length and value.
void add_attribute(Writer& attributes, std::uint8_t flags, AttributeType type, ByteView value);
/// How many octets add_attribute() appends for a value of this size.
std::size_t attribute_size(std::size_t value_size);

}  // namespace headway::bgp
