#include "cats/instances.hpp"

#include "headway/net/hash.hpp"

namespace headway {
namespace {

/// Global unicast is 2000::/3 (RFC 4291, 2.4) and unique-local is fc00::/7 (RFC 4193, 3.1).
bool can_be_sid(const IpAddress& id) {
  return id.family == Family::kIpv6 && (id.octets[0] >> 5 == 1 || id.octets[0] >> 1 == 0xfc >> 1);
}

/// A mapping for the instance's own egress wins over one for any.
std::optional<Ipv6Address> mapped_sid(const InstanceId& id, std::span<const SidMapping> mappings) {
  std::optional<Ipv6Address> for_any;
  for (const SidMapping& mapping : mappings) {
    if (mapping.csci_id != id.csci_id) continue;
    if (mapping.egress == id.egress) return mapping.sid;
    if (!mapping.egress) for_any = mapping.sid;
  }
  return for_any;
}

}  // namespace

std::uint32_t InstanceId::key() const {
  std::uint64_t hash = color;
  for (const IpAddress& address : {egress, csci_id.value_or(IpAddress{})}) {
    for (const std::uint8_t octet : address.mapped().octets) hash = mix(hash, octet);
  }
  return static_cast<std::uint32_t>(hash);
}

std::uint32_t key_of_site(const IpAddress& egress, const std::optional<Ipv6Address>& sid) {
  // An instance that has a CSCI-ID has no color.
  return InstanceId{egress, IpAddress::of(sid.value_or(Ipv6Address{})), 1}.key();
}

std::vector<BoundInstance> bound_instances(const PolicyKey& policy, const ServiceBinding& binding,
                                           std::span<const SidMapping> mappings) {
  if (binding.csci_ids.empty()) {
    return {{{policy.endpoint, std::nullopt, policy.color}, true, std::nullopt}};
  }
  std::vector<BoundInstance> instances;
  for (const IpAddress& csci_id : binding.csci_ids) {
    const InstanceId id{policy.endpoint, csci_id, 0};
    if (const auto sid = mapped_sid(id, mappings)) {
      instances.push_back({id, true, sid});
    } else if (can_be_sid(csci_id)) {
      instances.push_back({id, true, csci_id.mapped()});
    } else {
      instances.push_back({id, binding.csci_ids.size() == 1, std::nullopt});
    }
  }
  return instances;
}

}  // namespace headway
