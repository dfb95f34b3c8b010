#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/text.hpp"
#include "bgp/family.hpp"
#include "headway/clock.hpp"

namespace headway::bgp {

/// Codes that IANA has not assigned, or only for a time.
struct Codepoints {
  std::uint8_t schedule = 126;
  std::uint8_t list_schedule = 126;
  std::uint8_t cs_id = 127;
  std::uint8_t csci_id = 1;
  std::uint8_t metadata_attribute = 42;
  std::uint8_t metadata_capability = 78;

  bool operator==(const Codepoints&) const = default;
};

struct PeerSettings {
  IpAddress address;
  std::uint32_t asn = 0;
  std::uint16_t port = 179;
  std::optional<IpAddress> local_address;
  bool passive = false;
  FamilySet families = all_families();
  Seconds hold_time = 90;
  Seconds connect_retry = 5;
  /// Whether a schedule that started before it arrived is taken.
  bool accept_past_start = false;
  Seconds stale_time = Seconds{7} * 86'400;

  bool operator==(const PeerSettings&) const = default;
};

struct Settings {
  std::uint32_t asn = 0;
  IpAddress router_id;
  std::vector<SocketAddress> listen;
  Codepoints codepoints;
  std::vector<PeerSettings> peers;

  bool operator==(const Settings&) const = default;
};

}  // namespace headway::bgp
