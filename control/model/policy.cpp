#include "model/policy.hpp"

#include <algorithm>
#include <tuple>

#include "base/text.hpp"

namespace headway {
namespace {

/// The originator as one 160-bit number, with an IPv4 address in the lowest bits.
auto as_number(const Originator& originator) {
  Ipv6Address address;
  std::ranges::copy_backward(originator.address.bytes(), address.octets.end());
  return std::pair(originator.asn, address);
}

}  // namespace

std::string to_string(const PolicyKey& key) {
  return fmt::format("color {} endpoint {}", key.color, key.endpoint);
}

std::string to_string(Origin origin) {
  if (origin == Origin::kBgp) return "bgp";
  return origin == Origin::kConfig ? "config" : "socket";
}

std::string to_string(Encap encap) { return encap == Encap::kFull ? "full" : "reduced"; }

Expected<ProbeSettings> probe_settings(const PolicyKey& key, const ProbeOptions& options) {
  ProbeSettings settings;
  settings.mode = options.mode.value_or(settings.mode);
  settings.interval = options.interval.value_or(settings.interval);
  settings.misses = options.misses.value_or(settings.misses);
  if (settings.mode == ProbeMode::kLoopback) return settings;

  const bool has_endpoint =
      key.endpoint.family == Family::kIpv6 && is_routable(key.endpoint.mapped());
  if (!options.address && !has_endpoint) {
    return fail("{} probes need an address, as the endpoint is no routable IPv6 address",
                name_of(settings.mode));
  }
  settings.address = options.address.value_or(key.endpoint.mapped());
  if (settings.mode == ProbeMode::kStamp) {
    settings.port = options.port.value_or(kStampPort);
    return settings;
  }
  if (!options.discriminator) return fail("sbfd probes need the reflector's discriminator");
  settings.port = kSbfdPort;
  settings.discriminator = *options.discriminator;
  return settings;
}

std::vector<Schedule> CandidatePath::all_schedules() const {
  std::vector<Schedule> all = schedules;
  for (const SegmentList& list : lists) {
    all.insert(all.end(), list.schedules.begin(), list.schedules.end());
  }
  return all;
}

void CandidatePath::bind(const ServiceBinding& binding) {
  auto known = std::ranges::find(services, binding.cs_id, &ServiceBinding::cs_id);
  if (known == services.end()) known = services.insert(known, {binding.cs_id, {}});
  for (const IpAddress& id : binding.csci_ids) {
    if (std::ranges::count(known->csci_ids, id) == 0) known->csci_ids.push_back(id);
  }
}

std::uint8_t priority_of(std::span<const Candidate> candidates) {
  std::optional<std::uint8_t> lowest;
  for (const Candidate& candidate : candidates) {
    const std::uint8_t signaled = candidate.path->priority;
    if (signaled != kDefaultPriority) lowest = std::min(signaled, lowest.value_or(signaled));
  }
  return lowest.value_or(kDefaultPriority);
}

bool is_preferred(const Candidate& a, const Candidate& b) {
  // The originators change sides because the lower one wins.
  return std::tuple(a.path->preference, a.origin, as_number(b.originator), a.discriminator) >
         std::tuple(b.path->preference, b.origin, as_number(a.originator), b.discriminator);
}

}  // namespace headway
