// The Edge Metadata path attribute (draft-ietf-idr-5g-edge-service-metadata-29), with the resource
// IDs of draft-ll-idr-cats-bgp-extension-02, 5.2.
#pragma once

#include <string>
#include <vector>

#include "base/expected.hpp"
#include "bgp/wire/bytes.hpp"
#include "model/metadata.hpp"

namespace headway::bgp {

/// An error means treat-as-withdraw. A sub-TLV with a bad length or value voids only itself, and
/// adds a line to `voided`.
Expected<Metadata> decode_edge_metadata(ByteView attribute, std::vector<std::string>& voided);

Bytes encode_edge_metadata(const Metadata& metadata);

}  // namespace headway::bgp
