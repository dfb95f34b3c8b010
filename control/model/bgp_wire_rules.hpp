#pragma once

#include <cstdint>

#include "base/expected.hpp"
#include "model/bgp_settings.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

/// The checks of a configuration that only BGP's codecs can make. A program hands kWireRules
/// (bgp/wire/rules.hpp) to the configuration's readers, which know no codec.
struct WireRules {
  /// Whether a code already has a meaning, and so cannot be one of the Codepoints.
  using IsTaken = bool (*)(std::uint8_t code);

  IsTaken is_policy_sub_tlv;
  IsTaken is_list_sub_tlv;
  IsTaken is_attribute;
  IsTaken is_capability;
  IsTaken is_safi;
  /// Whether a path can be sent to a peer. The error is a phrase that can follow "expected".
  Expected<> (*check_path)(const CandidatePath& path, const Codepoints& codepoints,
                           const PeerSettings& peer);
};

}  // namespace headway::bgp
