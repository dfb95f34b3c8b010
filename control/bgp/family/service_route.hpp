// What the unicast and CATS resource families have in common: their routes lead to an egress
// router, and may have colors, a service SID (RFC 9252) and Edge Metadata.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "bgp/family/handler.hpp"

namespace headway::bgp {

struct ServiceRouteAttributes final : RouteAttributes {
  bool has_same_content(const RouteAttributes& other) const override {
    return *steering == *static_cast<const ServiceRouteAttributes&>(other).steering;
  }
  bool has_metrics() const override { return report != nullptr; }

  /// Has exactly one path.
  std::shared_ptr<const Steering> steering;
  /// Null without Edge Metadata.
  Report report;
};

class ServiceRouteHandler : public FamilyHandler {
 public:
  using FamilyHandler::FamilyHandler;

  Expected<EncodedAdvertisement> encode_attributes(RouteFamily family,
                                                   const Advertisement& advertisement,
                                                   const SessionContext& session) const override;
  Expected<> check_usable(const SessionContext& session,
                          const Attributes& attributes) const override;
  std::shared_ptr<RouteAttributes> make_attributes(const SessionContext& session,
                                                   Attributes& attributes,
                                                   const IpAddress& next_hop,
                                                   Instant now) const override;

 protected:
  /// The metrics of all the entries, and not only of the best.
  static std::vector<Report> reports_of(std::span<const RibEntry> entries);
};

}  // namespace headway::bgp
