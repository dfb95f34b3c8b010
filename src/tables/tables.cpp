#include "tables/tables.hpp"

#include <cstring>
#include <utility>

namespace headway {

Tables::Tables(Reclaimer& reclaimer, Counters& counters)
    : reclaimer_(reclaimer), counters_(counters) {
  for (auto& table : prefixes_) table = std::make_unique<PrefixTable>(reclaimer);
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
  // A packet in flight may still name the slot, so its object stays in place for a grace period.
  reclaimer_.defer([this, kind, slot] {
    if (kind == SlotKind::kPolicy) timelines_.exchange(slot, nullptr);
    if (kind == SlotKind::kService) services_.exchange(slot, nullptr);
    if (kind == SlotKind::kNextHops) next_hops_.exchange(slot, nullptr);
    if (kind == SlotKind::kNextHops) count_change();
    if (kind == SlotKind::kLocalSid) local_sids_.exchange(slot, nullptr);
    if (kind == SlotKind::kChain) chains_.exchange(slot, nullptr);
    if (kind == SlotKind::kDispatch) dispatches_.exchange(slot, nullptr);
    free_slots(kind).returned.push_back(slot);
  });
}

void Tables::publish(Slot slot, std::shared_ptr<const Timeline> timeline) {
  reclaimer_.retire(timelines_.exchange(slot, std::move(timeline)));
  changed_timelines_->add(slot);
}

void Tables::publish(Slot slot, std::shared_ptr<const Service> service) {
  reclaimer_.retire(services_.exchange(slot, std::move(service)));
}

void Tables::publish(Slot slot, std::shared_ptr<const NextHops> next_hops) {
  reclaimer_.retire(next_hops_.exchange(slot, std::move(next_hops)));
  count_change();
}

void Tables::publish(Slot slot, std::shared_ptr<const Chain> chain) {
  reclaimer_.retire(chains_.exchange(slot, std::move(chain)));
}

void Tables::publish(Slot slot, std::shared_ptr<const Dispatch> dispatch) {
  reclaimer_.retire(dispatches_.exchange(slot, std::move(dispatch)));
}

void Tables::publish(Slot slot, std::shared_ptr<const LocalSid> sid) {
  reclaimer_.retire(local_sids_.exchange(slot, std::move(sid)));
}

void Tables::publish(std::shared_ptr<const Classifier> classifier) {
  reclaimer_.retire(classifier_.exchange(0, std::move(classifier)));
}

void Tables::set_error_sources(PortIndex port, const ErrorSources& sources) {
  if (const ErrorSources* current = error_sources_.view().find(port);
      current && *current == sources) {
    return;
  }
  reclaimer_.retire(error_sources_.exchange(port, std::make_shared<const ErrorSources>(sources)));
}

void Tables::assign(Lookup table, const Prefix& prefix, Target target) {
  PrefixTable& prefixes = *prefixes_[position(table, prefix.address.family)];
  if (prefixes.target_of(prefix) == target) return;
  const auto tell_filters = [&] {
    for (PortFilter* filter : filters_) filter->assign(table, prefix, target);
  };
  // The workers know a prefix before the filters divert it, and until the filters have stopped.
  const bool diverts = target != Target{} && target.kind() != Target::Kind::kPlain;
  if (!diverts) tell_filters();
  prefixes.assign(prefix, target);
  if (diverts) tell_filters();
  if (table == Lookup::kRouting) count_change();
}

void Tables::set_mac(PortIndex port, const MacAddress& mac) {
  std::uint64_t word = 0;
  std::memcpy(&word, mac.octets.data(), mac.octets.size());
  macs_.at(port).store(word, std::memory_order_relaxed);
  for (PortFilter* filter : filters_) filter->set_mac(port, mac);
}

std::optional<MacAddress> Tables::mac(PortIndex port) const {
  const std::uint64_t word = macs_[port].load(std::memory_order_relaxed);
  if (word == 0) return std::nullopt;
  MacAddress mac;
  std::memcpy(mac.octets.data(), &word, mac.octets.size());
  return mac;
}

}  // namespace headway
