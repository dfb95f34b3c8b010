#include "compile/chain_compiler.hpp"

#include <algorithm>
#include <array>

#include "compile/timeline_builder.hpp"

namespace headway {
namespace {

/// Of a colour's policies, how many a route that takes any endpoint tries.
constexpr std::size_t kMaxEndpoints = 64;

/// The endpoint's own family first.
std::array<Family, 2> families_for(const IpAddress& endpoint) {
  return {endpoint.family, endpoint.family == Family::kIpv4 ? Family::kIpv6 : Family::kIpv4};
}

/// Steps 1 to 3 of RFC 9256, 8.8.1.
std::vector<PolicyKey> named_policies(const Color& color, const IpAddress& endpoint) {
  std::vector<PolicyKey> keys = {{color.value, endpoint}};
  if (color.endpoints == Color::Endpoints::kExact) return keys;
  for (const Family family : families_for(endpoint)) keys.push_back({color.value, {family, {}}});
  return keys;
}

template <class Key>
void mark_chains(const std::set<std::pair<Key, Slot>>& index, const Key& key,
                 ChangeSet<Slot>& changes) {
  for (auto entry = index.lower_bound({key, 0}); entry != index.end() && entry->first == key;
       ++entry) {
    changes.add(entry->second);
  }
}

}  // namespace

template <class Visit>
void ChainCompiler::for_each_dependency(const Steering& steering, Visit visit) {
  for (const Way& way : steering.ways) {
    visit(by_address_, way.endpoint);
    if (way.service_sid) visit(by_address_, IpAddress::of(*way.service_sid));
    for (const Color& color : way.colors) {
      for (const PolicyKey& key : named_policies(color, way.endpoint)) visit(by_policy_, key);
      if (color.endpoints == Color::Endpoints::kOrAny) visit(by_color_, color.value);
    }
  }
}

std::optional<Slot> ChainCompiler::hold(const Steering& steering) {
  auto known = slots_.find(steering);
  if (known == slots_.end()) {
    const Lease lease = SlotLease::reserve(publisher_, SlotKind::kChain);
    if (!lease) return std::nullopt;
    const Slot slot = lease->slot();
    known = slots_.emplace(steering, slot).first;
    for_each_dependency(steering, [&](auto& index, const auto& key) { index.emplace(key, slot); });
    compile(entries_[slot] = {lease, &known->first});
  }
  Entry& entry = entries_.at(known->second);
  ++entry.holds;
  count_holds(entry, 1);
  return known->second;
}

void ChainCompiler::let_go(const Steering& steering) {
  const auto known = slots_.find(steering);
  const Slot slot = known->second;
  Entry& entry = entries_.at(slot);
  count_holds(entry, -1);
  if (--entry.holds != 0) return;
  for_each_dependency(steering, [&](auto& index, const auto& key) { index.erase({key, slot}); });
  entries_.erase(slot);
  slots_.erase(known);
}

void ChainCompiler::policy_came_or_went(const PolicyKey& key) {
  mark_chains(by_policy_, key, changes_);
  if (!by_color_.empty()) changed_colors_.add(key.color);
}

void ChainCompiler::route_changed(const Prefix& prefix) {
  for (auto entry = by_address_.lower_bound({prefix.address, 0});
       entry != by_address_.end() && prefix.contains(entry->first); ++entry) {
    changes_.add(entry->second);
  }
}

bool ChainCompiler::step() {
  if (const auto color = changed_colors_.take()) {
    mark_chains(by_color_, *color, changes_);
    return true;
  }
  const auto slot = changes_.take();
  if (!slot) return false;
  if (const auto entry = entries_.find(*slot); entry != entries_.end()) compile(entry->second);
  return true;
}

std::size_t ChainCompiler::prefixes_steered_into(const PolicyKey& key) const {
  const auto count = prefixes_by_policy_.find(key);
  return count != prefixes_by_policy_.end() ? static_cast<std::size_t>(count->second) : 0;
}

void ChainCompiler::count_holds(const Entry& entry, std::ptrdiff_t holds) {
  for (const PolicyKey& key : entry.compiled.policies) {
    if ((prefixes_by_policy_[key] += holds) == 0) prefixes_by_policy_.erase(key);
  }
}

void ChainCompiler::compile(Entry& entry) {
  CompiledChain fresh = build(*entry.steering);
  publisher_.publish(entry.slot->slot(), fresh.chain);
  const auto holds = static_cast<std::ptrdiff_t>(entry.holds);
  count_holds(entry, -holds);
  entry.compiled = std::move(fresh);
  count_holds(entry, holds);
}

CompiledChain ChainCompiler::build(const Steering& steering) {
  CompiledChain compiled;
  auto chain = std::make_shared<Chain>();
  const auto keep = [&](const Lease& lease) { return compiled.leases.emplace_back(lease)->slot(); };

  for (const Way& way : steering.ways) {
    for (const Color& color : way.colors) {
      for (const PolicyKey& key : policies_for(color, way.endpoint)) {
        if (std::ranges::count(compiled.policies, key) != 0) continue;
        compiled.policies.push_back(key);
        chain->steps.push_back({keep(policies_.find(key)->slot), way.service_sid});
      }
    }
    if (const auto& sid = way.service_sid) {
      if (const Lease next_hops = next_hops_to(IpAddress::of(*sid))) {
        chain->direct = std::make_unique<const Encapsulation>(
            build_encapsulation(source_, std::array{*sid}, keep(next_hops)));
        break;
      }
    }
    if (steering.origin == Origin::kBgp && !chain->next_hops) {
      if (const Lease next_hops = next_hops_to(way.endpoint)) chain->next_hops = keep(next_hops);
    }
    // RFC 4271, 9.1.2.1; RFC 9252, 5: the next path counts only if this one does not resolve.
    const Route route = network_.lookup(way.endpoint);
    if (!way.service_sid && !route.empty() && route.front().kind != RouteEntry::Kind::kDiscard) {
      break;
    }
  }
  compiled.chain = std::move(chain);
  return compiled;
}

// RFC 9256, 8.8.1
std::vector<PolicyKey> ChainCompiler::policies_for(const Color& color,
                                                   const IpAddress& endpoint) const {
  std::vector<PolicyKey> keys = named_policies(color, endpoint);
  std::erase_if(keys, [this](const PolicyKey& key) { return policies_.find(key) == nullptr; });
  if (color.endpoints != Color::Endpoints::kOrAny) return keys;

  const auto& all = policies_.policies();
  const std::size_t limit = keys.size() + kMaxEndpoints;
  for (const Family family : families_for(endpoint)) {
    for (auto next = all.lower_bound({color.value, {family, {}}});
         next != all.end() && next->first.color == color.value &&
         next->first.endpoint.family == family && keys.size() < limit;
         ++next) {
      keys.push_back(next->first);
    }
  }
  return keys;
}

Lease ChainCompiler::next_hops_to(const IpAddress& address) {
  auto neighbors = network_.resolve(address);
  return neighbors ? next_hops_.acquire(std::move(*neighbors)) : nullptr;
}

}  // namespace headway
