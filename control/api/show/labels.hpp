// What things are called in text for people.
#pragma once

#include "base/text.hpp"
#include "cats/service_compiler.hpp"

namespace headway {

inline std::string label_of(const Candidate& candidate) {
  const std::string& name = candidate.path->name;
  return name.empty() ? fmt::format("#{}", candidate.discriminator) : name;
}

/// That of its best path that gives one, or empty.
inline std::string name_of(const CompiledPolicy& policy) {
  for (const Candidate& candidate : policy.candidates) {
    if (!candidate.path->policy_name.empty()) return candidate.path->policy_name;
  }
  return {};
}

/// Its CS-ID, or else its prefix.
inline std::string address_of(const ServiceSettings& service) {
  const Prefix& key = service.key;
  return key == Prefix::host(key.address) ? to_string(key.address) : to_string(key);
}

inline std::string label_of(const ServiceSettings& service) {
  return service.name.empty() ? address_of(service) : service.name;
}

inline std::string label_of(const InstanceId& id) {
  return id.csci_id ? fmt::format("{} at {}", *id.csci_id, id.egress)
                    : fmt::format("{} by color {}", id.egress, id.color);
}

}  // namespace headway
