#include "compile/policy/policy_compiler.hpp"

#include "compile/policy/timeline_builder.hpp"

namespace headway {
namespace {

bool has_silent_gateway(const CompiledPolicy* policy) {
  const auto is_silent = [](const ListConditions& list) { return list.underlay.silent_gateway; };
  return policy != nullptr && std::ranges::any_of(policy->timeline->paths, [&](const auto& path) {
           return std::ranges::any_of(path.conditions, is_silent);
         });
}

const PolicyProbes& probes_of(const CompiledPolicy* policy) {
  static const PolicyProbes kNone;
  return policy != nullptr ? policy->probes : kNone;
}

}  // namespace

Expected<Slot> CompiledPolicy::next_hops(const Ipv6Address& first_sid) const {
  return first_sids.at(first_sid).map(
      [](const SidRoute& route) { return route.next_hops->slot(); });
}

PolicyCompiler::PolicyCompiler(Model& model, const Headend& headend, AdjacencyCompiler& adjacencies,
                               Publisher& publisher, Observer observer)
    : model_(model),
      headend_(headend),
      adjacencies_(adjacencies),
      publisher_(publisher),
      observer_(std::move(observer)),
      binding_sids_(model, headend),
      first_sids_(adjacencies),
      probes_(headend, publisher) {}

void PolicyCompiler::compile(const PolicyKey& key, Instant now) {
  Entry& entry = policies_[key];
  // `before` keeps the old timeline's slots until the new one is in place.
  const auto before = std::exchange(entry.compiled, nullptr);
  refills_.erase({entry.refill_at, key});

  const auto candidates = model_.policies.candidates(key);
  Lease slot;
  if (entry.holds != 0 || !candidates.empty()) {
    slot = before ? before->slot : SlotLease::reserve(publisher_, SlotKind::kPolicy);
  }
  const std::span<const Candidate> none;
  binding_sids_.update(key, before ? before->candidates : none, slot ? candidates : none);
  if (slot) {
    if (slot->slot() >= tenants_.size()) tenants_.resize(slot->slot() + 1);
    if (!before) tenants_[slot->slot()] = {key, next_serial()};
    entry.compiled = build(key, std::move(slot), before.get(), now);
    publisher_.publish(entry.compiled->slot->slot(), entry.compiled->timeline);
    entry.refill_at = refill_time(*entry.compiled->timeline, now);
    if (entry.refill_at != kNever) refills_.emplace(entry.refill_at, key);
  } else if (before) {
    // Path lists point at the slot until they are rebuilt, and must find no path there.
    publisher_.publish(before->slot->slot(), build_timeline({}, headend_, {}, {}, {}, now));
  }
  probes_.replace(key, probes_of(before.get()), probes_of(entry.compiled.get()));
  with_silent_gateways_.erase(key);
  if (has_silent_gateway(entry.compiled.get())) with_silent_gateways_.insert(key);
  if (before) forget_unused_sids(key, *before, entry.compiled.get());
  observer_(key, before.get(), entry.compiled);
  if (!entry.compiled) policies_.erase(key);
}

std::shared_ptr<const CompiledPolicy> PolicyCompiler::build(const PolicyKey& key, Lease slot,
                                                            const CompiledPolicy* before,
                                                            Instant now) {
  const auto candidates = model_.policies.candidates(key);
  auto compiled = std::make_shared<CompiledPolicy>();
  compiled->slot = std::move(slot);
  compiled->candidates.assign(candidates.begin(), candidates.end());
  const auto use_sid = [&](const Ipv6Address& sid) {
    compiled->first_sids.emplace(sid, first_sids_.use(sid, key));
    return compiled->next_hops(sid);
  };
  const PolicyOptions options = model_.policies.options(key).or_else(
      {.handover = headend_.handover, .probe = headend_.probe});
  compiled->encap = options.encap.value_or(headend_.encap);
  compiled->handover = options.handover;
  compiled->probes =
      probes_.plan(key, compiled->slot->slot(), candidates, options, use_sid, probes_of(before));
  Precautions precautions{
      std::bind_front(&PolicyCompiler::conditions_of, this, std::cref(*compiled)),
      options.handover.hold.value_or(0s)};
  for (const auto& [segments, list] : compiled->probes.lists) {
    precautions.probes.push_back(list.probe->record);
  }
  compiled->timeline = build_timeline(candidates, headend_, options, use_sid,
                                      std::bind_front(&BindingSids::check, &binding_sids_, key),
                                      now, std::move(precautions));
  compiled->bindings = binding_sids_.held_by(key, candidates);
  return compiled;
}

ListConditions PolicyCompiler::conditions_of(const CompiledPolicy& policy,
                                             const CandidatePath& path,
                                             const SegmentList& list) const {
  const HandoverOptions& handover = policy.handover;
  const auto own_delay = first_of(list.delay, path.delay);
  ListConditions conditions{.delay = first_of(own_delay, handover.delay).value_or(0s),
                            .margin = handover.margin.value_or(0s)};
  if (const ProbedList* probed = policy.probes.find(list)) {
    conditions.probe = probed->probe->record.get();
    if (!own_delay && probed->measured_delay) {
      conditions.delay = *probed->measured_delay;
      conditions.is_measured = true;
    }
  }

  const auto route = policy.first_sids.find(list.segments.front());
  if (route == policy.first_sids.end() || !route->second) return conditions;
  using Reach = AdjacencyCompiler::Reach;
  const Reach reach = adjacencies_.reach(route->second->next_hops->slot());
  // A gateway may come only with the window, and the hold queue has more room to wait for it than
  // the neighbor queue has.
  const bool may_wait = handover.hold > 0s && !(path.schedules.empty() && list.schedules.empty());
  conditions.underlay = {
      .default_route = route->second->is_default,
      .silent_gateway = reach == Reach::kSilent || (reach == Reach::kUnresolved && may_wait)};
  return conditions;
}

void PolicyCompiler::forget_unused_sids(const PolicyKey& key, const CompiledPolicy& before,
                                        const CompiledPolicy* after) {
  for (const auto& [sid, next_hops] : before.first_sids) {
    if (after == nullptr || !after->first_sids.contains(sid)) first_sids_.let_go(sid, key);
  }
}

void PolicyCompiler::bring_up_to_date(const PolicyKey& key, Instant now) {
  if (model_.policies.unmark(key)) compile(key, now);
}

std::optional<Slot> PolicyCompiler::hold(const PolicyKey& key, Instant now) {
  bring_up_to_date(key, now);
  Entry& entry = policies_[key];
  ++entry.holds;
  if (!entry.compiled) compile(key, now);
  const auto held = policies_.find(key);
  if (held == policies_.end()) return std::nullopt;
  return held->second.compiled->slot->slot();
}

void PolicyCompiler::let_go(const PolicyKey& key) {
  if (--policies_.at(key).holds == 0) model_.policies.mark(key);
}

Expected<> PolicyCompiler::check_room_for(const std::set<PolicyKey>& keys) const {
  std::size_t total = policies_.size();
  for (const PolicyKey& key : keys) total += policies_.contains(key) ? 0U : 1U;
  return check_room(SlotKind::kPolicy, total);
}

const CompiledPolicy* PolicyCompiler::find(const PolicyKey& key) const {
  const auto entry = policies_.find(key);
  return entry != policies_.end() ? entry->second.compiled.get() : nullptr;
}

std::vector<PolicyKey> PolicyCompiler::matching(const Color& color,
                                                const IpAddress& endpoint) const {
  constexpr std::size_t kMaxOtherEndpoints = 64;
  std::vector<PolicyKey> keys = named_policies(color, endpoint);
  std::erase_if(keys, [this](const PolicyKey& key) { return find(key) == nullptr; });
  if (color.endpoints != Color::Endpoints::kOrAny) return keys;

  const std::size_t limit = keys.size() + kMaxOtherEndpoints;
  for (const Family family : families_for(endpoint)) {
    for (auto next = policies_.lower_bound({color.value, {family, {}}});
         next != policies_.end() && next->first.color == color.value &&
         next->first.endpoint.family == family && keys.size() < limit;
         ++next) {
      if (std::ranges::count(keys, next->first) == 0) keys.push_back(next->first);
    }
  }
  return keys;
}

std::vector<PolicyKey> PolicyCompiler::matching(const RoutePath& path) const {
  std::vector<PolicyKey> keys;
  std::set<PolicyKey> seen;
  for (const Color& color : path.colors) {
    for (const PolicyKey& key : matching(color, path.endpoint)) {
      if (seen.insert(key).second) keys.push_back(key);
    }
  }
  return keys;
}

void PolicyCompiler::route_changed(const Prefix& prefix) {
  binding_sids_.route_changed(prefix);
  first_sids_.route_changed(prefix, [this](const PolicyKey& key) { model_.policies.mark(key); });
}

void PolicyCompiler::reach_changed(Slot next_hops) {
  const bool is_silent = adjacencies_.reach(next_hops) == AdjacencyCompiler::Reach::kSilent;
  // Every gateway starts unresolved, which matters only to a policy that holds.
  first_sids_.for_each_user_of(next_hops, [&](const PolicyKey& key) {
    if (is_silent || with_silent_gateways_.contains(key) || find(key)->timeline->hold != 0s) {
      model_.policies.mark(key);
    }
  });
}

void PolicyCompiler::mark_due_refills(Instant now) {
  while (!refills_.empty() && refills_.begin()->first <= now) {
    model_.policies.mark(refills_.extract(refills_.begin()).value().second);
  }
}

void PolicyCompiler::mark_all() {
  for (const auto& [key, entry] : policies_) model_.policies.mark(key);
}

void PolicyCompiler::mark_not_indexed_at(Instant now) {
  for (const auto& [key, entry] : policies_) {
    if (entry.compiled->timeline->find(now) == nullptr) model_.policies.mark(key);
  }
}

}  // namespace headway
