#include "compile/underlay/error_source_compiler.hpp"

namespace headway {
namespace {

/// For a node that has no IPv4 address (RFC 7600, 4.8).
constexpr IpAddress kDummyAddress{Family::kIpv4, {192, 0, 0, 8}};

}  // namespace

ErrorSourceCompiler::ErrorSourceCompiler(const KernelRib& kernel_rib, const Headend& headend,
                                         std::span<const PortInfo> ports, Publisher& publisher)
    : kernel_rib_(kernel_rib), headend_(headend), ports_(ports), publisher_(publisher) {
  publish();
}

void ErrorSourceCompiler::route_changed(const Prefix& prefix) {
  const IpAddress& address = prefix.address;
  if (prefix != Prefix::host(address) || !is_routable(address)) return;
  bool changed = false;
  for (auto old = by_address_.lower_bound({address, 0});
       old != by_address_.end() && old->first == address; old = by_address_.erase(old)) {
    by_interface_.erase({old->second, address});
    changed = true;
  }
  for (const RouteEntry& entry : kernel_rib_.entries(prefix)) {
    if (!entry.is_unicast_address) continue;
    by_address_.emplace(address, entry.link);
    by_interface_.emplace(entry.link, address);
    changed = true;
  }
  if (changed) publish();
}

std::optional<IpAddress> ErrorSourceCompiler::lowest_on(int ifindex, Family family) const {
  const auto next = by_interface_.lower_bound({ifindex, {family, {}}});
  const bool found =
      next != by_interface_.end() && next->first == ifindex && next->second.family == family;
  return found ? std::optional(next->second) : std::nullopt;
}

void ErrorSourceCompiler::publish() {
  const bool has_ipv4 = !by_address_.empty() && by_address_.begin()->first.family == Family::kIpv4;
  const IpAddress any_ipv4 =
      headend_.source_ipv4.value_or(has_ipv4 ? by_address_.begin()->first : kDummyAddress);
  for (std::size_t i = 0; i < ports_.size(); ++i) {
    const int ifindex = ports_[i].ifindex;
    publisher_.set_error_sources(
        static_cast<PortIndex>(i),
        {lowest_on(ifindex, Family::kIpv4).value_or(any_ipv4),
         lowest_on(ifindex, Family::kIpv6).value_or(IpAddress::of(headend_.source))});
  }
}

}  // namespace headway
