// The Edge Metadata path attribute (draft-ietf-idr-5g-edge-service-metadata-29).
#pragma once

#include <string>
#include <vector>

#include "base/expected.hpp"
#include "bgp/bytes.hpp"
#include "cats/metrics.hpp"

namespace headway::bgp {

/// An error means treat-as-withdraw. A sub-TLV with a bad length or value voids only itself, and
/// adds a line to `voided`.
Expected<ComputeMetrics> decode_edge_metadata(ByteView attribute, std::vector<std::string>& voided);

Bytes encode_edge_metadata(const ComputeMetrics& metrics);

}  // namespace headway::bgp
