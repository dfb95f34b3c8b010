#include "cats/service_table.hpp"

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

void ServiceTable::resume() {
  const auto pending = std::exchange(pending_, std::nullopt);
  if (!pending) return;
  for (const Prefix& prefix : *pending) install_within(prefix);
}

void ServiceTable::install_within(const Prefix& prefix) {
  if (pending_) {
    pending_->insert(prefix);
    return;
  }
  services_.for_each_within(prefix, [this](const Prefix& inner) { install(inner); });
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
  if (services_.find(prefix) == nullptr) {
    table_.set(prefix, {});
    installed_.erase(prefix);
    return;
  }
  Installed fresh{entries_for(prefix), nullptr};
  Installed& current = installed_[prefix];
  FibResult result(FibResult::Kind::kService, fresh.entries.front().service);
  if (fresh.entries.front().match != TrafficMatch{}) {
    if (fresh.entries == current.entries && current.dispatch) return;
    fresh.dispatch = SlotLease::reserve(publisher_, SlotKind::kDispatch);
    result = {};
    if (fresh.dispatch) {
      publisher_.publish(fresh.dispatch->slot(),
                         std::make_shared<const Dispatch>(Dispatch{fresh.entries}));
      result = FibResult(FibResult::Kind::kDispatch, fresh.dispatch->slot());
    }
  }
  table_.set(prefix, result);
  current = std::move(fresh);
}

}  // namespace headway
