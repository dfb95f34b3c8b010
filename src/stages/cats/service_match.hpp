// From the result of a lookup in the table of services to the service that a packet is for.
#pragma once

#include "fib/generation.hpp"

namespace headway {

/// kNoSlot if the packet is for no service. `port_of()` gives its ServicePort, and is called only
/// where several services share an address.
template <class PortOf>
Slot match_service(const Generation& fib, FibResult result, PortOf port_of) {
  if (result.kind() == FibResult::Kind::kService) [[likely]] {
    return result.slot();
  }
  if (result.kind() != FibResult::Kind::kDispatch) return kNoSlot;
  return fib.dispatches()[result.slot()].find(port_of());
}

}  // namespace headway
