// Encoding UPDATEs (RFC 4271, 4.3; RFC 4760).
#pragma once

#include <cstddef>

#include "bgp/family/advertisement.hpp"
#include "bgp/wire/attributes.hpp"

namespace headway::bgp {

/// Packs routes of one family into one UPDATE, up to the session's message size.
class UpdateWriter {
 public:
  /// For routes that all have this advertisement. Fails if the session cannot carry it.
  static Expected<UpdateWriter> announcing(RouteFamily family, const Advertisement& advertisement,
                                           const SessionContext& session);
  /// Fails if the session does not carry the family.
  static Expected<UpdateWriter> withdrawing(RouteFamily family, const SessionContext& session);

  /// Fails, and changes nothing, if the route does not fit.
  Expected<> add(const RouteId& route);
  bool has_routes() const { return has_routes_; }
  Bytes message() const;

 private:
  UpdateWriter(AttributeType type, RouteFamily family, const SessionContext& session);

  /// MP_REACH_NLRI or MP_UNREACH_NLRI, which goes first (RFC 7606, 5.1).
  AttributeType type_;
  Writer multiprotocol_;
  Writer other_attributes_;
  std::size_t max_size_;
  bool has_path_ids_;
  bool has_routes_ = false;
};

Bytes encode_end_of_rib(RouteFamily family, const Codepoints& codepoints);

}  // namespace headway::bgp
