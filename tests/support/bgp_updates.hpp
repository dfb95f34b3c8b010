// UPDATEs with one route each.
#pragma once

#include "bgp/update/update_writer.hpp"

namespace headway::test {

inline Expected<bgp::Bytes> with_one_route(Expected<bgp::UpdateWriter> writer,
                                           const bgp::RouteId& route) {
  if (!writer) return tl::unexpected(writer.error());
  return writer->add(route).map([&] { return writer->message(); });
}

inline Expected<bgp::Bytes> encode_announcement(const bgp::RouteId& route,
                                                const bgp::Advertisement& advertisement,
                                                const bgp::SessionContext& session) {
  return with_one_route(
      bgp::UpdateWriter::announcing(bgp::family_of(route.nlri), advertisement, session), route);
}

inline bgp::Bytes encode_withdrawal(const bgp::RouteId& route, const bgp::SessionContext& session) {
  return with_one_route(bgp::UpdateWriter::withdrawing(bgp::family_of(route.nlri), session), route)
      .value();
}

}  // namespace headway::test
