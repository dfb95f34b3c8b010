#include "bgp/family/service_route.hpp"

#include <set>

#include "bgp/wire/edge_metadata.hpp"

namespace headway::bgp {

Expected<EncodedAdvertisement> ServiceRouteHandler::encode_attributes(
    RouteFamily /*family*/, const Advertisement& advertisement,
    const SessionContext& session) const {
  const auto& content = std::get<MetricAdvertisement>(advertisement);
  const RoutePath& path = content.path;
  Writer attributes;
  if (!path.colors.empty()) {
    Writer communities;
    for (const Color& color : path.colors) {
      communities.u16(static_cast<std::uint16_t>(ExtendedCommunity::Type::kColor));
      communities.u16(0).u32(color.value);
    }
    add_attribute(attributes, kOptionalTransitive, AttributeType::kExtendedCommunities,
                  communities);
  }
  if (path.service_sid) {
    add_attribute(attributes, kOptionalTransitive, AttributeType::kPrefixSid,
                  encode_prefix_sid(*path.service_sid));
  }
  add_attribute(attributes, kOptional, AttributeType{session.local.codepoints.metadata_attribute},
                encode_edge_metadata(content.metadata));
  return EncodedAdvertisement{path.endpoint, std::move(attributes)};
}

Expected<> ServiceRouteHandler::check_usable(const SessionContext& session,
                                             const Attributes& attributes) const {
  const auto scope = attributes.metadata ? attributes.metadata->as_scope : std::nullopt;
  if (scope && !session.local.is_in_scope(*scope)) {
    return fail("its metadata is scoped to AS {} (see domain_asns)", *scope);
  }
  return attributes.service_sid ? check_for_unicast(*attributes.service_sid) : Expected<>{};
}

std::shared_ptr<RouteAttributes> ServiceRouteHandler::make_attributes(const SessionContext& session,
                                                                      Attributes& attributes,
                                                                      const IpAddress& next_hop,
                                                                      Instant now) const {
  RoutePath path{next_hop, attributes.colors, {}};
  if (const auto& service = attributes.service_sid) {
    path.service_sid = service->sid;
    if (service->structure.bits() != 0) path.structure = service->structure;
  }
  auto made = std::make_shared<ServiceRouteAttributes>();
  made->steering = std::make_shared<const Steering>(Steering{Origin::kBgp, {path}});
  if (attributes.metadata) {
    made->report =
        std::make_shared<const MetricReport>(MetricReport{path,
                                                          *attributes.metadata,
                                                          {Origin::kBgp, session.peer.address, now},
                                                          router_id_of(attributes, session)});
  }
  return made;
}

std::vector<Report> ServiceRouteHandler::reports_of(std::span<const RibEntry> entries) {
  std::vector<Report> reports;
  // Two paths that one UPDATE announced share a report.
  std::set<const MetricReport*> seen;
  for (const RibEntry& entry : entries) {
    const Report& report = entry.attributes_as<ServiceRouteAttributes>().report;
    if (report && seen.insert(report.get()).second) reports.push_back(report);
  }
  return reports;
}

}  // namespace headway::bgp
