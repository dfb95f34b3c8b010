#include "compile/chain_compiler.hpp"

#include <algorithm>

#include "compile/timeline_builder.hpp"

namespace headway {

template <class Visit>
void ChainCompiler::for_each_dependency(const Steering& steering, Visit visit) {
  if (steering.service) visit(by_service_, *steering.service);
  for (const Way& way : steering.ways) {
    visit(by_address_, way.endpoint);
    if (way.service_sid) visit(by_address_, IpAddress::of(*way.service_sid));
    for (const Color& color : way.colors) {
      for (const PolicyKey& key : named_policies(color, way.endpoint)) visit(by_policy_, key);
      if (color.endpoints == Color::Endpoints::kOrAny) visit(by_color_, color.value);
    }
  }
}

std::optional<Slot> ChainCompiler::hold(const Steering& steering, Instant now) {
  for (const Way& way : steering.ways) {
    for (const Color& color : way.colors) {
      for (const PolicyKey& key : named_policies(color, way.endpoint)) {
        policies_.bring_up_to_date(key, now);
      }
    }
  }
  auto known = slots_.find(steering);
  if (known == slots_.end()) {
    const Lease lease = SlotLease::reserve(publisher_, SlotKind::kChain);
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

void ChainCompiler::let_go(const Steering& steering) {
  const auto known = slots_.find(steering);
  const Slot slot = known->second;
  Entry& entry = entries_.at(slot);
  count_holds(entry, -1);
  if (--entry.holds != 0) return;
  for_each_dependency(steering, [&](auto& index, const auto& key) { index.remove(key, slot); });
  entries_.erase(slot);
  slots_.erase(known);
}

void ChainCompiler::policy_came_or_went(const PolicyKey& key) {
  by_policy_.touch(key);
  by_color_.touch(key.color);
}

bool ChainCompiler::step() {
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

std::size_t ChainCompiler::prefixes_steered_into(const PolicyKey& key) const {
  const auto count = prefixes_by_policy_.find(key);
  return count != prefixes_by_policy_.end() ? static_cast<std::size_t>(count->second) : 0;
}

void ChainCompiler::count_holds(const Entry& entry, std::ptrdiff_t holds) {
  for (const PolicyKey& key : entry.compiled.policies) {
    std::ptrdiff_t& count = prefixes_by_policy_[key];
    count += holds;
    if (count == 0) prefixes_by_policy_.erase(key);
  }
}

void ChainCompiler::compile(Entry& entry) {
  CompiledChain fresh = build(*entry.steering);
  publisher_.publish(entry.slot->slot(), fresh.chain);
  if (entry.holds != 0 && fresh.leads_nowhere() != entry.compiled.leads_nowhere()) {
    on_turn_(entry.slot->slot());
  }
  const auto holds = static_cast<std::ptrdiff_t>(entry.holds);
  count_holds(entry, -holds);
  entry.compiled = std::move(fresh);
  count_holds(entry, holds);
}

void ChainCompiler::add_steps(const Way& way, Chain& chain, CompiledChain& compiled) const {
  for (const Color& color : way.colors) {
    for (const PolicyKey& key : policies_.matching(color, way.endpoint)) {
      if (std::ranges::count(compiled.policies, key) != 0) continue;
      const Lease& policy = compiled.leases.emplace_back(policies_.find(key)->slot);
      const bool is_named = key.endpoint == way.endpoint || key.endpoint.is_unspecified();
      compiled.policies.push_back(key);
      chain.steps.push_back({policy->slot(), headend_.last_segment(way), is_named});
    }
  }
}

CompiledChain ChainCompiler::build(const Steering& steering) {
  CompiledChain compiled;
  auto chain = std::make_shared<Chain>();
  const auto keep = [&](const Lease& lease) { return compiled.leases.emplace_back(lease)->slot(); };

  if (const Lease service =
          steering.service ? services_.route_service(*steering.service) : nullptr) {
    chain->service = keep(service);
  }

  // RFC 4271, 9.1.2.1; RFC 9252, 5: the next way counts only if this one does not resolve.
  for (const Way& way : steering.ways) {
    add_steps(way, *chain, compiled);
    if (const auto& sid = way.service_sid) {
      if (const auto next_hops = next_hops_.towards(IpAddress::of(*sid))) {
        chain->direct = std::make_unique<const Encapsulation>(
            build_encapsulation(headend_, {}, {1, {*sid}}, keep(*next_hops)));
        break;
      }
    }
    if (steering.origin != Origin::kBgp) continue;
    if (const auto next_hops = next_hops_.towards(way.endpoint)) {
      if (!chain->next_hops) chain->next_hops = keep(*next_hops);
      if (!way.service_sid) break;
    }
  }
  compiled.chain = std::move(chain);
  return compiled;
}

}  // namespace headway
