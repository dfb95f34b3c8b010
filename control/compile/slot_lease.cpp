#include "compile/slot_lease.hpp"

#include <array>

#include "base/log.hpp"

namespace headway {

Lease SlotLease::reserve(Publisher& publisher, SlotKind kind) {
  if (const auto slot = publisher.reserve(kind)) {
    return std::make_shared<const SlotLease>(publisher, kind, *slot);
  }
  constexpr std::array kNames = {"policies",
                                 "services",
                                 "service instances",
                                 "sets of next hops",
                                 "combinations of colors, next hop and service SID",
                                 "prefixes with services by port",
                                 "local SIDs"};
  log::error("the limit of {} {} is reached; further ones are not installed", slot_capacity(kind),
             kNames.at(static_cast<std::size_t>(kind)));
  return nullptr;
}

}  // namespace headway
