#pragma once

#include <cstdint>

namespace headway::bgp {

/// Codes that IANA has not assigned, or only for a time.
struct Codepoints {
  std::uint8_t schedule = 126;
  std::uint8_t list_schedule = 126;
  std::uint8_t cs_id = 127;
  std::uint8_t csci_id = 1;
  std::uint8_t metadata_attribute = 42;
  std::uint8_t metadata_capability = 78;
  std::uint8_t resource_safi = 241;

  bool operator==(const Codepoints&) const = default;
};

}  // namespace headway::bgp
