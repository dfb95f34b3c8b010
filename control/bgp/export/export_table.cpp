#include "bgp/export/export_table.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace headway::bgp {

void ExportTable::set(const RouteId& route, Advertisement advertisement) {
  if (const auto held = routes_.find(route); held == routes_.end()) {
    if (find_first(route.nlri) != nullptr) ++additional_paths_[family_of(route.nlri)];
    routes_.emplace(route, acquire(std::move(advertisement)));
  } else if (held->second->second.advertisement != advertisement) {
    release(std::exchange(held->second, acquire(std::move(advertisement))));
  } else {
    return;
  }
  for (Subscriber* subscriber : subscribers_) subscriber->on_change(route);
}

void ExportTable::erase(const RouteId& route) {
  const auto held = routes_.find(route);
  if (held == routes_.end()) return;
  release(held->second);
  routes_.erase(held);
  if (find_first(route.nlri) != nullptr) --additional_paths_[family_of(route.nlri)];
  for (Subscriber* subscriber : subscribers_) subscriber->on_change(route);
}

void ExportTable::commit() const {
  for (Subscriber* subscriber : subscribers_) subscriber->on_commit();
}

void ExportTable::replace(Advertisements wanted) {
  std::vector<RouteId> gone;
  for_each_route([&](const RouteId& route) {
    if (!wanted.contains(route)) gone.push_back(route);
  });
  for (auto& [route, advertisement] : wanted) set(route, std::move(advertisement));
  for (const RouteId& route : gone) erase(route);
  commit();
}

const ExportTable::SharedAdvertisement* ExportTable::find(const RouteId& route) const {
  const auto held = routes_.find(route);
  return held != routes_.end() ? &held->second->second : nullptr;
}

const ExportTable::SharedAdvertisement* ExportTable::find_first(const Nlri& nlri) const {
  const auto held = routes_.lower_bound(RouteId{nlri, 0});
  return held != routes_.end() && held->first.nlri == nlri ? &held->second->second : nullptr;
}

ExportTable::Paths ExportTable::paths_of(const PolicyKey& policy) const {
  Paths paths;
  const auto end = routes_.upper_bound(RouteId{PolicyNlri{policy, UINT32_MAX}});
  for (auto held = routes_.lower_bound(RouteId{PolicyNlri{policy, 0}}); held != end; ++held) {
    paths.emplace_back(std::get<PolicyNlri>(held->first.nlri).distinguisher,
                       &std::get<PathAdvertisement>(held->second->second.advertisement));
  }
  return paths;
}

std::size_t ExportTable::additional_paths(RouteFamily family) const {
  const auto count = additional_paths_.find(family);
  return count != additional_paths_.end() ? count->second : 0;
}

ExportTable::Pool::iterator ExportTable::acquire(Advertisement advertisement) {
  const auto hash = packing_hash(advertisement);
  if (hash) {
    const auto [first, last] = pool_.equal_range(*hash);
    const auto equal = std::find_if(first, last, [&](const Pool::value_type& entry) {
      return entry.second.advertisement == advertisement;
    });
    if (equal != last) {
      ++equal->second.routes;
      return equal;
    }
  }
  // An advertisement without a hash is never searched for, so any key will do.
  const std::uint64_t id = ++last_id_;
  return pool_.emplace(hash.value_or(id), SharedAdvertisement{std::move(advertisement), id, 1});
}

void ExportTable::release(Pool::iterator shared) {
  if (--shared->second.routes == 0) pool_.erase(shared);
}

}  // namespace headway::bgp
