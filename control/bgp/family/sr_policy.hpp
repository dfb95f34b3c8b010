// IPv4 and IPv6 SR Policy (RFC 9830). The best route of an NLRI becomes a candidate path.
#pragma once

#include <memory>

#include "bgp/route/rib_entry.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

struct PolicyAttributes final : RouteAttributes {
  bool has_same_content(const RouteAttributes& other) const override {
    return *path == *static_cast<const PolicyAttributes&>(other).path;
  }
  std::optional<Instant> end_of_schedule() const override;
  std::span<const std::string> warnings() const override { return path->notes; }

  std::shared_ptr<const CandidatePath> path;
  Originator originator;
};

}  // namespace headway::bgp
