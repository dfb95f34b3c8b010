#include "bgp/family/handler.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace headway::bgp {
namespace {

template <class... Keys>
auto handlers_for(const std::variant<Keys...>& /*any_key*/) {
  return std::array{&handler_for<Keys>()...};
}

}  // namespace

const FamilyHandler& handler_of(RouteFamily family) {
  static const auto handlers = handlers_for(Nlri{});
  const auto* found = std::ranges::find_if(
      handlers, [family](const FamilyHandler* handler) { return handler->handles(family); });
  if (found == handlers.end()) throw std::logic_error("a BGP family has no handler");
  return **found;
}

}  // namespace headway::bgp
