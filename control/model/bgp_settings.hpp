// The [bgp] tables as plain values, which the configuration writes and the speaker reads.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "headway/time.hpp"
#include "model/bgp_families.hpp"

namespace headway::bgp {

/// Linux's limit for a TCP MD5 key.
inline constexpr std::size_t kMaxPasswordSize = 80;

/// Neither unspecified nor multicast, as a next hop or a peer must be (RFC 4271, 6.3).
inline bool is_host(const IpAddress& address) {
  const std::uint8_t first = address.octets[0];
  return !address.is_unspecified() &&
         (address.family == Family::kIpv4 ? first >> 4 != 0xe : first != 0xff);
}

/// The revision of draft-zzd-idr-sr-policy-scheduling. Nothing on the wire says which is meant.
enum class ScheduleFormat : std::uint8_t { k06 = 6, k07 = 7, k10 = 10 };

inline constexpr std::array kScheduleFormats = {ScheduleFormat::k10, ScheduleFormat::k07,
                                                ScheduleFormat::k06};

/// Where real senders depart from the specifications, and whether that is taken from a peer.
struct Tolerances {
  /// A schedule that started before it arrived.
  bool past_start = false;
  /// An SR Policy with neither NO_ADVERTISE nor a route target.
  bool missing_target = false;
  /// A weight of 0, which then counts as none given.
  bool zero_weight = false;
  bool unknown_sub_tlvs = false;
  /// The Edge Metadata attribute with the transitive flag, or without its capability.
  bool transitive_metadata = false;
  bool missing_metadata_capability = true;

  bool operator==(const Tolerances&) const = default;
};

struct PeerSettings {
  IpAddress address;
  std::uint32_t asn = 0;
  std::uint16_t port = 179;
  std::optional<IpAddress> local_address;
  bool passive = false;
  FamilySet families = default_families();
  Duration hold_time = 90s;
  Duration connect_retry = 5s;
  ScheduleFormat schedule_format = ScheduleFormat::k10;
  Tolerances accepts;
  Duration stale_time = 7 * 24h;
  /// Whether we offer to take several paths for an NLRI, and to help with a restart.
  bool add_path = true;
  bool graceful_restart = true;
  /// For TCP MD5; empty for none. It must never be shown.
  std::string password;
  /// How many hops away the peer may be, or 0 for any.
  std::uint8_t ttl_security = 0;
  /// The most routes of all families together, and how long a peer that sends more is kept out.
  std::optional<std::uint32_t> max_prefixes;
  Duration max_prefixes_retry = 5min;

  /// Whether they differ only in what an open session can take up as it runs.
  bool has_same_session(PeerSettings other) const {
    other.connect_retry = connect_retry;
    other.stale_time = stale_time;
    other.max_prefixes = max_prefixes;
    other.max_prefixes_retry = max_prefixes_retry;
    return other == *this;
  }

  bool operator==(const PeerSettings&) const = default;
};

struct Settings {
  std::uint32_t asn = 0;
  IpAddress router_id;
  std::vector<SocketAddress> listen;
  Codepoints codepoints;
  std::vector<PeerSettings> peers;
  /// The other ASes whose scope holds us.
  std::vector<std::uint32_t> domain_asns;
  /// Whether we have routes to send, and so offer several paths for one NLRI.
  bool announces = false;

  bool is_in_scope(std::uint32_t scope) const {
    return scope == asn || std::ranges::count(domain_asns, scope) != 0;
  }

  bool operator==(const Settings&) const = default;
};

}  // namespace headway::bgp
