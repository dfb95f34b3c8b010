#include "fib/fib.hpp"

#include <map>
#include <tuple>
#include <utility>

namespace headway {

Fib::Fib(Rcu& rcu, SlotObserver& observer)
    : latest_(std::make_shared<Generation>(rcu)), rcu_(rcu), observer_(observer) {
  in_force_.store(latest_.get(), std::memory_order_release);
}

std::optional<Slot> Fib::reserve(SlotKind kind) {
  FreeSlots& free = free_slots(kind);
  if (free.returned.empty()) {
    if (free.untouched == slot_capacity(kind)) return std::nullopt;
    observer_.reserved(kind, free.untouched, true);
    return free.untouched++;
  }
  const Slot slot = free.returned.front();
  free.returned.pop_front();
  observer_.reserved(kind, slot, false);
  return slot;
}

void Fib::release(SlotKind kind, Slot slot) {
  if (transaction_) {
    transaction_->released.emplace_back(kind, slot);
    return;
  }
  // A packet in flight may still name the slot, so its object stays in place for a grace period.
  rcu_.defer([this, kind, slot] {
    if (kind == SlotKind::kPolicy) latest_->timelines_.exchange(slot, nullptr);
    if (kind == SlotKind::kService) {
      invalidate_instances(latest_->services_.exchange(slot, nullptr).get(), nullptr);
    }
    if (kind == SlotKind::kNextHopGroup) latest_->next_hops_.exchange(slot, nullptr);
    if (kind == SlotKind::kNextHopGroup) latest_->count_change();
    if (kind == SlotKind::kLocalSid) latest_->local_sids_.exchange(slot, nullptr);
    if (kind == SlotKind::kPathList) latest_->path_lists_.exchange(slot, nullptr);
    if (kind == SlotKind::kDispatch) latest_->dispatches_.exchange(slot, nullptr);
    free_slots(kind).returned.push_back(slot);
  });
}

void Fib::publish(Slot slot, std::shared_ptr<const Timeline> timeline) {
  rcu_.retire(latest_->timelines_.exchange(slot, std::move(timeline)));
  latest_->invalidations_.add(SlotKind::kPolicy, slot);
}

void Fib::publish(Slot slot, std::shared_ptr<const Service> service) {
  auto replaced = latest_->services_.exchange(slot, std::move(service));
  invalidate_instances(replaced.get(), latest_->services().find(slot));
  rcu_.retire(std::move(replaced));
}

// New weights alone leave established flows as they are, so a change of metrics costs the workers
// nothing. The timelines that a cache entry points into then live on in the new service.
void Fib::invalidate_instances(const Service* before, const Service* after) {
  if (before == nullptr) return;
  const bool is_alike =
      after != nullptr && after->tag == before->tag && after->affinity == before->affinity;
  for (const Pool& pool : before->pools) {
    for (const Instance& instance : pool.instances) {
      const Instance* kept = is_alike ? after->find(instance.tag) : nullptr;
      if (kept != nullptr && kept->slot == instance.slot && kept->paths == instance.paths) continue;
      latest_->invalidations_.add(SlotKind::kInstance, instance.slot);
    }
  }
}

void Fib::publish(Slot slot, std::shared_ptr<const NextHopGroup> next_hops) {
  rcu_.retire(latest_->next_hops_.exchange(slot, std::move(next_hops)));
  latest_->count_change();
}

void Fib::publish(Slot slot, std::shared_ptr<const PathList> path_list) {
  rcu_.retire(latest_->path_lists_.exchange(slot, std::move(path_list)));
}

void Fib::publish(Slot slot, std::shared_ptr<const Dispatch> dispatch) {
  rcu_.retire(latest_->dispatches_.exchange(slot, std::move(dispatch)));
}

void Fib::publish(Slot slot, std::shared_ptr<const LocalSid> sid) {
  rcu_.retire(latest_->local_sids_.exchange(slot, std::move(sid)));
}

void Fib::publish(Slot slot, std::shared_ptr<const Probe> probe) {
  rcu_.retire(latest_->probes_.exchange(slot, std::move(probe)));
  latest_->invalidations_.add(SlotKind::kProbe, slot);
}

// The filters do not wait for a transaction: until it is in force, the workers pass what they are
// not expecting on to Linux.
void Fib::publish(std::shared_ptr<const ProbePorts> ports) {
  for (PortFilter* filter : filters_) filter->set_probe_ports(ports ? *ports : ProbePorts{});
  rcu_.retire(latest_->probe_ports_.exchange(0, std::move(ports)));
}

void Fib::publish(TableId table, std::shared_ptr<const Classifier> classifier) {
  rcu_.retire(latest_->classifiers_.exchange(static_cast<Slot>(table), std::move(classifier)));
}

void Fib::set_error_sources(PortIndex port, const ErrorSources& sources) {
  if (const ErrorSources* current = latest_->error_sources_.view().find(port);
      current && *current == sources) {
    return;
  }
  rcu_.retire(
      latest_->error_sources_.exchange(port, std::make_shared<const ErrorSources>(sources)));
}

void Fib::assign(TableId table, TableKind kind, const Prefix& prefix, FibResult result) {
  LpmTable& prefixes = latest_->writable(table, rcu_).prefixes(kind, prefix.address.family);
  if (prefixes.result_of(prefix) == result) return;
  if (transaction_) {
    prefixes.assign(prefix, result);
    transaction_->assigned.emplace_back(table, kind, prefix);
  } else {
    // The workers know a prefix before the filters divert it, and until the filters have stopped.
    const bool diverts = result != FibResult{} && result.kind() != FibResult::Kind::kPlain;
    if (!diverts) tell_filters(table, kind, prefix, result);
    prefixes.assign(prefix, result);
    if (diverts) tell_filters(table, kind, prefix, result);
  }
  if (kind == TableKind::kRouting) latest_->count_change();
}

void Fib::tell_filters(TableId table, TableKind kind, const Prefix& prefix,
                       FibResult result) const {
  for (PortFilter* filter : filters_) filter->assign(table, kind, prefix, result);
}

void Fib::set_mac(PortIndex port, const MacAddress& mac) {
  latest_->set_mac(port, mac);
  for (PortFilter* filter : filters_) filter->set_mac(port, mac);
}

void Fib::begin_transaction() {
  transaction_ = Transaction{.predecessor = latest_};
  latest_ = std::make_shared<Generation>(*latest_);
}

void Fib::commit_transaction() {
  if (!transaction_) return;
  Transaction transaction = std::move(*transaction_);
  transaction_.reset();
  in_force_.store(latest_.get(), std::memory_order_release);
  update_filters(transaction);
  for (const auto& [kind, slot] : transaction.released) release(kind, slot);
  replaced_ = transaction.predecessor;
  rcu_.retire(std::move(transaction.predecessor));
  rcu_.reclaim();
  rcu_.await_grace_period();
  rcu_.reclaim();
}

bool Fib::can_begin_transaction() {
  rcu_.reclaim();
  return replaced_.expired();
}

// A filter changes one entry at a time, and must never let through what both generations take.
// Within a table, an address goes straight from its old match to its new one if additions go from
// the longest prefix down, and then removals from the shortest up. The steering table has
// exceptions, so both an addition and a removal can stop it diverting an address: its turn is
// between the other tables' additions and their removals.
void Fib::update_filters(const Transaction& published) const {
  if (filters_.empty()) return;
  std::map<std::tuple<int, int, TableId, TableKind, Prefix>, FibResult> in_order;
  for (const auto& [table, kind, prefix] : published.assigned) {
    const Family family = prefix.address.family;
    const FibResult result = latest_->prefixes(table, kind, family).result_of(prefix);
    if (published.predecessor->prefixes(table, kind, family).result_of(prefix) == result) continue;
    const int side = result != FibResult{} ? -1 : 1;
    const int turn = side * (kind == TableKind::kSteering ? 1 : 2);
    in_order[{turn, side * prefix.length, table, kind, prefix}] = result;
  }
  for (const auto& [place, result] : in_order) {
    tell_filters(std::get<TableId>(place), std::get<TableKind>(place), std::get<Prefix>(place),
                 result);
  }
}

}  // namespace headway
