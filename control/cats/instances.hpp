// Which service instances a candidate path leads to, and by which SID.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "model/service_settings.hpp"

namespace headway {

/// A CSCI-ID names an instance behind an egress whichever policy leads there. Without one, the
/// instance is wherever the policy's lists end, so the color tells it from others.
struct InstanceId {
  IpAddress egress;
  std::optional<IpAddress> csci_id;
  std::uint32_t color = 0;

  /// A hash of the identity, which is the same on every headend.
  std::uint32_t key() const;

  auto operator<=>(const InstanceId&) const = default;
};

/// For an egress, or for one SID behind it. It is the same on every headend, and no instance's key.
std::uint32_t key_of_site(const IpAddress& egress, const std::optional<Ipv6Address>& sid);

struct BoundInstance {
  InstanceId id;
  /// False if nothing says how to reach it.
  bool resolved = true;
  /// Absent for an instance at the end of the segment list.
  std::optional<Ipv6Address> sid;
};

std::vector<BoundInstance> bound_instances(const PolicyKey& policy, const ServiceBinding& binding,
                                           std::span<const SidMapping> mappings);

}  // namespace headway
