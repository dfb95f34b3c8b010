#include "compile/fib/path_list_compiler.hpp"

#include <algorithm>

#include "compile/policy/timeline_builder.hpp"

namespace headway {

template <class Visit>
void PathListCompiler::for_each_dependency(const Steering& steering, Visit visit) {
  if (steering.service) visit(by_service_, *steering.service);
  for (const RoutePath& path : steering.paths) {
    visit(by_address_, path.endpoint);
    if (path.service_sid) visit(by_address_, IpAddress::of(*path.service_sid));
    for (const Color& color : path.colors) {
      for (const PolicyKey& key : named_policies(color, path.endpoint)) visit(by_policy_, key);
      if (color.endpoints == Color::Endpoints::kOrAny) visit(by_color_, color.value);
    }
  }
}

std::optional<Slot> PathListCompiler::hold(const Steering& steering, Instant now) {
  for (const RoutePath& path : steering.paths) {
    for (const Color& color : path.colors) {
      for (const PolicyKey& key : named_policies(color, path.endpoint)) {
        policies_.bring_up_to_date(key, now);
      }
    }
  }
  auto known = slots_.find(steering);
  if (known == slots_.end()) {
    const Lease lease = SlotLease::reserve(publisher_, SlotKind::kPathList);
    if (!lease) return std::nullopt;
    const Slot slot = lease->slot();
    known = slots_.emplace(steering, slot).first;
    for_each_dependency(steering, [&](auto& index, const auto& key) { index.add(key, slot); });
    entries_[slot] = {lease, &known->first};
  }
  Entry& entry = entries_.at(known->second);
  if (entry.holds == 0 || !by_policy_.is_idle()) compile(entry);
  ++entry.holds;
  count_holds(entry, 1);
  return known->second;
}

void PathListCompiler::let_go(const Steering& steering) {
  const auto known = slots_.find(steering);
  const Slot slot = known->second;
  Entry& entry = entries_.at(slot);
  count_holds(entry, -1);
  if (--entry.holds != 0) return;
  for_each_dependency(steering, [&](auto& index, const auto& key) { index.remove(key, slot); });
  entries_.erase(slot);
  slots_.erase(known);
}

void PathListCompiler::policy_came_or_went(const PolicyKey& key) {
  by_policy_.touch(key);
  by_color_.touch(key.color);
}

bool PathListCompiler::step() {
  bool found = false;
  // One of each, so that a failover does not wait for a flood of policies.
  const auto take_from = [&](auto& index) {
    const auto slot = index.take();
    if (slot) compile(entries_.at(*slot));
    found |= slot.has_value();
  };
  take_from(by_address_);
  take_from(by_policy_);
  take_from(by_color_);
  take_from(by_service_);
  return found;
}

std::size_t PathListCompiler::prefixes_steered_into(const PolicyKey& key) const {
  const auto count = prefixes_by_policy_.find(key);
  return count != prefixes_by_policy_.end() ? static_cast<std::size_t>(count->second) : 0;
}

void PathListCompiler::count_holds(const Entry& entry, std::ptrdiff_t holds) {
  for (const PolicyKey& key : entry.compiled.policies) {
    std::ptrdiff_t& count = prefixes_by_policy_[key];
    count += holds;
    if (count == 0) prefixes_by_policy_.erase(key);
  }
}

void PathListCompiler::compile(Entry& entry) {
  CompiledPathList fresh = build(*entry.steering);
  publisher_.publish(entry.slot->slot(), fresh.path_list);
  if (entry.holds != 0 && fresh.is_unresolved() != entry.compiled.is_unresolved()) {
    on_resolution_change_(entry.slot->slot());
  }
  const auto holds = static_cast<std::ptrdiff_t>(entry.holds);
  count_holds(entry, -holds);
  entry.compiled = std::move(fresh);
  count_holds(entry, holds);
}

void PathListCompiler::add_entries(const RoutePath& path, PathList& path_list,
                                   CompiledPathList& compiled) const {
  for (const PolicyKey& key : policies_.matching(path)) {
    if (std::ranges::count(compiled.policies, key) != 0) continue;
    const Lease& policy = compiled.leases.emplace_back(policies_.find(key)->slot);
    const bool is_named = key.endpoint == path.endpoint || key.endpoint.is_unspecified();
    compiled.policies.push_back(key);
    path_list.entries.push_back({policy->slot(), headend_.last_segment(path), is_named});
  }
}

CompiledPathList PathListCompiler::build(const Steering& steering) {
  CompiledPathList compiled;
  auto path_list = std::make_shared<PathList>();
  const auto keep = [&](const Lease& lease) { return compiled.leases.emplace_back(lease)->slot(); };

  if (const Lease service =
          steering.service ? services_.route_service(*steering.service) : nullptr) {
    path_list->service = keep(service);
  }

  // RFC 4271, 9.1.2.1; RFC 9252, 5: the next BGP path counts only if this one does not resolve.
  for (const RoutePath& path : steering.paths) {
    add_entries(path, *path_list, compiled);
    if (const auto& sid = path.service_sid) {
      if (const auto route = adjacencies_.towards_sid(IpAddress::of(*sid))) {
        path_list->direct = std::make_unique<const Encapsulation>(
            build_encapsulation(headend_, {}, {1, {*sid}}, keep(route->next_hops)));
        break;
      }
    }
    if (steering.origin != Origin::kBgp) continue;
    if (const auto next_hops = adjacencies_.towards(path.endpoint)) {
      if (!path_list->next_hops) path_list->next_hops = keep(*next_hops);
      if (!path.service_sid) break;
    }
  }
  compiled.path_list = std::move(path_list);
  return compiled;
}

}  // namespace headway
