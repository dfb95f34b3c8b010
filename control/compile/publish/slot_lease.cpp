#include "compile/publish/slot_lease.hpp"

#include <array>

#include "base/log.hpp"

namespace headway {
namespace {

const char* name_of(SlotKind kind) {
  constexpr std::array kNames = {"policies",
                                 "services",
                                 "service instances",
                                 "sets of next hops",
                                 "combinations of colors, next hop and service SID",
                                 "prefixes with services by port",
                                 "local SIDs",
                                 "probed segment lists"};
  return kNames.at(static_cast<std::size_t>(kind));
}

}  // namespace

Lease SlotLease::reserve(Publisher& publisher, SlotKind kind) {
  if (const auto slot = publisher.reserve(kind)) {
    return std::make_shared<const SlotLease>(publisher, kind, *slot);
  }
  log::error("the limit of {} {} is reached; further ones are not installed", slot_capacity(kind),
             name_of(kind));
  return nullptr;
}

Expected<> check_room(SlotKind kind, std::size_t slots) {
  if (slots <= slot_capacity(kind)) return {};
  return fail("with those in force, that would make {} {}, and the limit is {}", slots,
              name_of(kind), slot_capacity(kind));
}

}  // namespace headway
