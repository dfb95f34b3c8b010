#include "tables/tables.hpp"

#include <map>
#include <tuple>
#include <utility>

namespace headway {

Tables::Tables(Reclaimer& reclaimer, Counters& counters)
    : latest_(std::make_shared<Edition>(reclaimer)), reclaimer_(reclaimer), counters_(counters) {
  in_force_.store(latest_.get(), std::memory_order_release);
}

std::optional<Slot> Tables::reserve(SlotKind kind) {
  FreeSlots& free = free_slots(kind);
  if (free.returned.empty()) {
    if (free.untouched == slot_capacity(kind)) return std::nullopt;
    counters_.prepare(kind, free.untouched);
    return free.untouched++;
  }
  const Slot slot = free.returned.front();
  free.returned.pop_front();
  counters_.restart(kind, slot);
  return slot;
}

void Tables::release(SlotKind kind, Slot slot) {
  if (draft_) {
    draft_->released.emplace_back(kind, slot);
    return;
  }
  // A packet in flight may still name the slot, so its object stays in place for a grace period.
  reclaimer_.defer([this, kind, slot] {
    if (kind == SlotKind::kPolicy) latest_->timelines_.exchange(slot, nullptr);
    if (kind == SlotKind::kService) latest_->services_.exchange(slot, nullptr);
    if (kind == SlotKind::kNextHops) latest_->next_hops_.exchange(slot, nullptr);
    if (kind == SlotKind::kNextHops) latest_->count_change();
    if (kind == SlotKind::kLocalSid) latest_->local_sids_.exchange(slot, nullptr);
    if (kind == SlotKind::kChain) latest_->chains_.exchange(slot, nullptr);
    if (kind == SlotKind::kDispatch) latest_->dispatches_.exchange(slot, nullptr);
    free_slots(kind).returned.push_back(slot);
  });
}

void Tables::publish(Slot slot, std::shared_ptr<const Timeline> timeline) {
  reclaimer_.retire(latest_->timelines_.exchange(slot, std::move(timeline)));
  latest_->changed_timelines_.add(slot);
}

void Tables::publish(Slot slot, std::shared_ptr<const Service> service) {
  reclaimer_.retire(latest_->services_.exchange(slot, std::move(service)));
}

void Tables::publish(Slot slot, std::shared_ptr<const NextHops> next_hops) {
  reclaimer_.retire(latest_->next_hops_.exchange(slot, std::move(next_hops)));
  latest_->count_change();
}

void Tables::publish(Slot slot, std::shared_ptr<const Chain> chain) {
  reclaimer_.retire(latest_->chains_.exchange(slot, std::move(chain)));
}

void Tables::publish(Slot slot, std::shared_ptr<const Dispatch> dispatch) {
  reclaimer_.retire(latest_->dispatches_.exchange(slot, std::move(dispatch)));
}

void Tables::publish(Slot slot, std::shared_ptr<const LocalSid> sid) {
  reclaimer_.retire(latest_->local_sids_.exchange(slot, std::move(sid)));
}

void Tables::publish(std::shared_ptr<const Classifier> classifier) {
  reclaimer_.retire(latest_->classifier_.exchange(0, std::move(classifier)));
}

void Tables::set_error_sources(PortIndex port, const ErrorSources& sources) {
  if (const ErrorSources* current = latest_->error_sources_.view().find(port);
      current && *current == sources) {
    return;
  }
  reclaimer_.retire(
      latest_->error_sources_.exchange(port, std::make_shared<const ErrorSources>(sources)));
}

void Tables::assign(Lookup table, const Prefix& prefix, Target target) {
  PrefixTable& prefixes = *latest_->prefixes_[Edition::position(table, prefix.address.family)];
  if (prefixes.target_of(prefix) == target) return;
  if (draft_) {
    prefixes.assign(prefix, target);
    draft_->assigned.emplace_back(table, prefix);
  } else {
    // The workers know a prefix before the filters divert it, and until the filters have stopped.
    const bool diverts = target != Target{} && target.kind() != Target::Kind::kPlain;
    if (!diverts) tell_filters(table, prefix, target);
    prefixes.assign(prefix, target);
    if (diverts) tell_filters(table, prefix, target);
  }
  if (table == Lookup::kRouting) latest_->count_change();
}

void Tables::tell_filters(Lookup table, const Prefix& prefix, Target target) const {
  for (PortFilter* filter : filters_) filter->assign(table, prefix, target);
}

void Tables::set_mac(PortIndex port, const MacAddress& mac) {
  latest_->set_mac(port, mac);
  for (PortFilter* filter : filters_) filter->set_mac(port, mac);
}

void Tables::begin_draft() {
  draft_ = Draft{.predecessor = latest_};
  latest_ = std::make_shared<Edition>(*latest_);
}

void Tables::publish_draft() {
  if (!draft_) return;
  Draft draft = std::move(*draft_);
  draft_.reset();
  in_force_.store(latest_.get(), std::memory_order_release);
  update_filters(draft);
  for (const auto& [kind, slot] : draft.released) release(kind, slot);
  replaced_ = draft.predecessor;
  reclaimer_.retire(std::move(draft.predecessor));
  reclaimer_.reclaim();
  reclaimer_.await_grace_period();
  reclaimer_.reclaim();
}

bool Tables::can_begin_draft() {
  reclaimer_.reclaim();
  return replaced_.expired();
}

// A filter changes one entry at a time, and must never let through what both editions take. Within
// a table, an address goes straight from its old match to its new one if additions go from the
// longest prefix down, and then removals from the shortest up. Steering has exceptions, so either
// may lose it an address: its turn is between the other tables' additions and their removals.
void Tables::update_filters(const Draft& published) const {
  if (filters_.empty()) return;
  std::map<std::tuple<int, int, Lookup, Prefix>, Target> in_order;
  for (const auto& [table, prefix] : published.assigned) {
    const Family family = prefix.address.family;
    const Target target = latest_->prefixes(table, family).target_of(prefix);
    if (published.predecessor->prefixes(table, family).target_of(prefix) == target) continue;
    const int side = target != Target{} ? -1 : 1;
    const int turn = side * (table == Lookup::kSteering ? 1 : 2);
    in_order[{turn, side * prefix.length, table, prefix}] = target;
  }
  for (const auto& [place, target] : in_order) {
    tell_filters(std::get<Lookup>(place), std::get<Prefix>(place), target);
  }
}

}  // namespace headway
