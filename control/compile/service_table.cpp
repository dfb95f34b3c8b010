#include "compile/service_table.hpp"

namespace headway {

void ServiceTable::add(const Prefix& prefix, std::size_t position, const TrafficMatch& match,
                       Slot service) {
  services_[prefix][position] = {match, service};
  install_within(prefix);
}

void ServiceTable::remove(const Prefix& prefix, std::size_t position) {
  services_[prefix].erase(position);
  if (services_[prefix].empty()) services_.erase(prefix);
  install_within(prefix);
}

void ServiceTable::route_changed(const Prefix& prefix) {
  const bool local = is_local(network_.route(prefix));
  if (local == (local_prefixes_.find(prefix) != nullptr)) return;
  if (local) {
    local_prefixes_[prefix] = true;
  } else {
    local_prefixes_.erase(prefix);
  }
  install_within(prefix);
}

void ServiceTable::install_within(const Prefix& prefix) {
  const auto install_inner = [this](const Prefix& inner) { install(inner); };
  local_prefixes_.for_each_within(prefix, install_inner);
  services_.for_each_within(prefix, install_inner);
  install(prefix);
}

// A packet whose port no service of the longest prefix takes goes on to those of the shorter ones.
std::vector<Dispatch::Entry> ServiceTable::entries_for(const Prefix& prefix) const {
  std::vector<Dispatch::Entry> entries;
  services_.find_covering(prefix, [&](const auto& services) {
    return std::ranges::any_of(services, [&](const auto& service) {
      return entries.emplace_back(service.second).match == TrafficMatch{};
    });
  });
  return entries;
}

void ServiceTable::install(const Prefix& prefix) {
  Installed fresh;
  if (local_prefixes_.covers(prefix)) {
    const bool is_own = local_prefixes_.find(prefix) != nullptr;
    if (is_own && services_.covers(prefix)) fresh.target = Target(Target::Kind::kPlain);
  } else if (services_.find(prefix) != nullptr) {
    fresh.entries = entries_for(prefix);
    fresh.target = Target(Target::Kind::kService, fresh.entries.front().service);
  }

  Installed& current = installed_[prefix];
  if (!fresh.entries.empty() && fresh.entries.front().match != TrafficMatch{}) {
    if (fresh.entries == current.entries && current.dispatch) return;
    fresh.dispatch = SlotLease::reserve(publisher_, SlotKind::kDispatch);
    fresh.target = {};
    if (fresh.dispatch) {
      publisher_.publish(fresh.dispatch->slot(),
                         std::make_shared<const Dispatch>(Dispatch{fresh.entries}));
      fresh.target = Target(Target::Kind::kDispatch, fresh.dispatch->slot());
    }
  }
  if (fresh.target != current.target) publisher_.assign(Lookup::kServices, prefix, fresh.target);
  current = std::move(fresh);
  if (current.target == Target{}) installed_.erase(prefix);
}

}  // namespace headway
