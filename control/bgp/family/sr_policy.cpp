#include "bgp/family/sr_policy.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "base/prefix_map.hpp"
#include "base/time_text.hpp"
#include "bgp/family/handler.hpp"
#include "model/limits.hpp"
#include "model/model.hpp"

namespace headway::bgp {
namespace {

/// The distinguisher, the color and the endpoint.
std::size_t policy_bits(Family family) { return std::size_t{64} + address_bits(family); }

class SrPolicyHandler final : public FamilyHandler {
 public:
  SrPolicyHandler() : FamilyHandler(RouteFamily::kIpv4SrPolicy, RouteFamily::kIpv6SrPolicy) {}

  Family address_family(const Nlri& nlri) const override {
    return key(nlri).policy.endpoint.family;
  }
  std::string describe(const Nlri& nlri) const override {
    return fmt::format("{} distinguisher {}", key(nlri).policy, key(nlri).distinguisher);
  }
  std::uint64_t hash(const Nlri& nlri) const override {
    const auto& [policy, distinguisher] = key(nlri);
    return mix(headway::hash_of(Prefix::host(policy.endpoint)),
               std::uint64_t{policy.color} << 32 | distinguisher);
  }
  std::uint64_t order(const Nlri& nlri) const override {
    const PolicyKey& policy = key(nlri).policy;
    return std::uint64_t{policy.color} << 32 |
           headway::order_of(Prefix::host(policy.endpoint)) >> 32;
  }

  // RFC 9830, 2.1
  Expected<Nlri> decode_nlri(Family addresses, std::uint8_t length, ByteView value) const override {
    if (length != policy_bits(addresses)) {
      return fail("an SR Policy NLRI has {} bits, not {}", length, policy_bits(addresses));
    }
    Reader fields(value);
    PolicyNlri nlri;
    nlri.distinguisher = fields.u32();
    nlri.policy.color = fields.u32();
    nlri.policy.endpoint = fields.address(addresses);
    if (nlri.policy.color == 0) return fail("an SR Policy NLRI has color 0");
    return nlri;
  }

  Writer encode_nlri(const Nlri& nlri) const override {
    const auto& [policy, distinguisher] = key(nlri);
    return Writer()
        .u8(policy_bits(policy.endpoint.family))
        .u32(distinguisher)
        .u32(policy.color)
        .append(policy.endpoint.bytes());
  }

  // RFC 9830, 4.2.1
  Expected<> decode_attributes(AttributeDecoder& decoder) const override {
    Attributes& attributes = decoder.attributes;
    const SessionContext& session = decoder.session;
    if (!attributes.no_advertise && ipv4_route_targets(attributes.extended_communities).empty() &&
        !session.peer.accepts.missing_target) {
      return fail(
          "it has neither NO_ADVERTISE nor a route target with an IPv4 address (see "
          "missing_target)");
    }
    if (!decoder.tunnel_encapsulation) return fail("the Tunnel Encapsulation attribute is missing");
    return decode_sr_policy(*decoder.tunnel_encapsulation, session.local.codepoints, session.peer)
        .map([&](DecodedPath path) { attributes.sr_policy = std::move(path); });
  }

  // RFC 9830, 4.1
  Expected<EncodedAdvertisement> encode_attributes(RouteFamily /*family*/,
                                                   const Advertisement& advertisement,
                                                   const SessionContext& session) const override {
    const auto& [path, route_target] = std::get<PathAdvertisement>(advertisement);
    const auto tunnel =
        encode_sr_policy(path, session.local.codepoints, session.peer.schedule_format);
    if (!tunnel) return tl::unexpected(tunnel.error());
    Writer attributes;
    if (route_target) {
      add_attribute(attributes, kOptionalTransitive, AttributeType::kExtendedCommunities,
                    Writer()
                        .u16(static_cast<std::uint16_t>(ExtendedCommunity::Type::kIpv4RouteTarget))
                        .append(route_target->bytes())
                        .u16(0));
    } else {
      add_attribute(attributes, kOptionalTransitive, AttributeType::kCommunities,
                    Writer().u32(kNoAdvertise));
    }
    add_attribute(attributes, kOptionalTransitive, AttributeType::kTunnelEncapsulation, *tunnel);
    return EncodedAdvertisement{session.local_address, std::move(attributes)};
  }

  Expected<> check_usable(const SessionContext& session,
                          const Attributes& attributes) const override {
    if (is_for_another_router(session, attributes)) {
      return fail("no route target names our router ID, {}", session.local.router_id);
    }
    const auto& decoded = attributes.sr_policy;
    if (decoded && !decoded->unknown_sub_tlvs.empty() && !session.peer.accepts.unknown_sub_tlvs) {
      return fail("it has unknown sub-TLVs: {} (see unknown_sub_tlvs)",
                  fmt::join(decoded->unknown_sub_tlvs, ", "));
    }
    return {};
  }

  // RFC 9830, 4.2.2
  bool is_for_another_router(const SessionContext& session,
                             const Attributes& attributes) const override {
    const ExtendedCommunities& communities = attributes.extended_communities;
    return std::ranges::any_of(communities, &ExtendedCommunity::is_route_target) &&
           std::ranges::count(ipv4_route_targets(communities), session.local.router_id) == 0;
  }

  // Section 5.2.1 of the scheduling draft's revision -10 refuses a start in the past. Taken to the
  // letter, it would withdraw every running timetable as soon as its controller edited it or came
  // back, so a start that the RIB already holds for the NLRI is exempt.
  Expected<> check_against_rib(const SessionContext& session, const Attributes& attributes,
                               std::span<const Announcement> routes, const RibLookup& held,
                               Instant now) const override {
    if (!attributes.sr_policy || session.takes_past_starts()) return {};
    std::vector<Schedule> started = attributes.sr_policy->path.all_schedules();
    std::erase_if(started, [now](const Schedule& schedule) { return schedule.start > now; });
    if (started.empty()) return {};
    // The routes of one UPDATE mostly replace those of one earlier UPDATE.
    std::set<const RouteAttributes*> checked;
    for (const Announcement& route : routes) {
      const auto entries = held(route.nlri);
      if (entries.size() == 1 && !checked.insert(entries.front().attributes.get()).second) continue;
      const std::set<Instant> known = starts_of(entries);
      for (const Schedule& schedule : started) {
        if (known.contains(schedule.start)) continue;
        return fail("schedule {}: its start, {}, is not later than its arrival (see past_start)",
                    schedule.id, format_instant(schedule.start));
      }
    }
    return {};
  }

  Expected<> check_room(const Nlri& nlri, const Model& model) const override {
    const std::size_t paths = model.policies.candidates(key(nlri).policy).size();
    if (paths >= kMaxPathsPerPolicy) {
      return fail("the limit of {} candidate paths for one policy is reached", kMaxPathsPerPolicy);
    }
    if (paths == 0 && model.policies.size() >= kMaxPolicies) {
      return fail("the limit of {} policies is reached", kMaxPolicies);
    }
    return {};
  }

  std::shared_ptr<RouteAttributes> make_attributes(const SessionContext& session,
                                                   Attributes& attributes,
                                                   const IpAddress& /*next_hop*/,
                                                   Instant /*now*/) const override {
    DecodedPath decoded = std::move(attributes.sr_policy).value_or(DecodedPath{});
    if (!decoded.unknown_sub_tlvs.empty()) {
      decoded.path.notes.push_back(fmt::format("unknown sub-TLVs are ignored: {}",
                                               fmt::join(decoded.unknown_sub_tlvs, ", ")));
    }
    auto made = std::make_shared<PolicyAttributes>();
    made->path = std::make_shared<const CandidatePath>(std::move(decoded.path));
    // RFC 9830, 2.1
    const bool has_as_path = attributes.as_path && !attributes.as_path->numbers.empty();
    made->originator = {has_as_path ? attributes.as_path->numbers.back() : session.peer.asn,
                        attributes.route_origin.value_or(router_id_of(attributes, session))};
    return made;
  }

  void install(const Nlri& nlri, std::span<const RibEntry> entries, Model& model) const override {
    const PolicyNlri& id = key(nlri);
    if (entries.empty()) model.policies.erase(id.policy, Origin::kBgp, id.distinguisher);
    in_order_of_rank(entries, [&](const RibEntry& best) {
      const auto& attributes = best.attributes_as<PolicyAttributes>();
      model.policies.set(id.policy,
                         {Origin::kBgp, attributes.originator, id.distinguisher, attributes.path,
                          best.peer(), best.is_stale(), best.kept_by_schedule_until()});
      return false;
    });
  }

 private:
  static const PolicyNlri& key(const Nlri& nlri) { return std::get<PolicyNlri>(nlri); }

  static std::set<Instant> starts_of(std::span<const RibEntry> entries) {
    std::set<Instant> starts;
    for (const RibEntry& entry : entries) {
      const CandidatePath& path = *entry.attributes_as<PolicyAttributes>().path;
      for (const Schedule& schedule : path.all_schedules()) starts.insert(schedule.start);
    }
    return starts;
  }
};

}  // namespace

std::optional<Instant> PolicyAttributes::end_of_schedule() const {
  const std::vector<Schedule> schedules = path->all_schedules();
  if (schedules.empty()) return std::nullopt;
  Instant end = kEpoch;
  for (const Windows& windows : to_windows(schedules)) {
    if (windows.start != windows.end) end = std::max(end, windows.end);
  }
  return end;
}

template <>
const FamilyHandler& handler_for<PolicyNlri>() {
  static const SrPolicyHandler handler;
  return handler;
}

}  // namespace headway::bgp
