// The CS-ID sub-TLV and the CSCI-IDs inside it (draft-xiong-idr-cats-sr-policy-00, 4).
#pragma once

#include <vector>

#include "bgp/wire/bytes.hpp"
#include "model/bgp_settings.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

Expected<ServiceBinding> decode_cs_id(ByteView value, const Codepoints& codepoints);

/// The values of as many sub-TLVs as the CSCI-IDs need.
std::vector<Bytes> encode_cs_id(const ServiceBinding& binding, const Codepoints& codepoints);

}  // namespace headway::bgp
