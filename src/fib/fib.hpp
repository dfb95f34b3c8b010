// The FIB. The control thread writes it through Publisher, and the workers read the generation that
// is in force, under RCU.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "fib/generation.hpp"
#include "headway/dataplane/publisher.hpp"
#include "rcu/rcu.hpp"

namespace headway {

/// Decides, ahead of the workers, which of a device's packets they get to see.
class PortFilter {
 public:
  virtual ~PortFilter() = default;
  virtual void assign(TableId table, TableKind kind, const Prefix& prefix, FibResult result) = 0;
  /// Called for all ports, not only the filter's own.
  virtual void set_mac(PortIndex port, const MacAddress& mac) = 0;
  virtual void set_probe_ports(const ProbePorts& /*ports*/) {}
};

/// Keeps something for each slot outside the FIB, such as its counters.
class SlotObserver {
 public:
  virtual ~SlotObserver() = default;
  /// Called before anything is published in a slot that has been reserved.
  virtual void reserved(SlotKind kind, Slot slot, bool is_first_use) = 0;
};

class Fib : public Publisher {
 public:
  Fib(Rcu& rcu, SlotObserver& observer);

  /// Keeps `filter` in step with every later change. The filter must outlive those calls.
  void attach(PortFilter& filter) { filters_.push_back(&filter); }

  std::optional<Slot> reserve(SlotKind kind) override;
  void release(SlotKind kind, Slot slot) override;
  void publish(Slot slot, std::shared_ptr<const Timeline> timeline) override;
  void publish(Slot slot, std::shared_ptr<const Service> service) override;
  void publish(Slot slot, std::shared_ptr<const NextHopGroup> next_hops) override;
  void publish(Slot slot, std::shared_ptr<const PathList> path_list) override;
  void publish(Slot slot, std::shared_ptr<const Dispatch> dispatch) override;
  void publish(Slot slot, std::shared_ptr<const LocalSid> sid) override;
  void publish(Slot slot, std::shared_ptr<const Probe> probe) override;
  void publish(std::shared_ptr<const ProbePorts> ports) override;
  void publish(TableId table, std::shared_ptr<const Classifier> classifier) override;
  void assign(TableId table, TableKind kind, const Prefix& prefix, FibResult result) override;
  void prefetch(TableId table, TableKind kind, const Prefix& prefix) const override {
    latest_->prefixes(table, kind, prefix.address.family).prefetch(prefix);
  }
  void set_mac(PortIndex port, const MacAddress& mac) override;
  void set_error_sources(PortIndex port, const ErrorSources& sources) override;
  bool can_begin_transaction() override;
  void begin_transaction() override;
  void commit_transaction() override;
  void reclaim() override { rcu_.reclaim(); }
  /// A transaction has to be finished, whatever the backlog.
  bool is_backlogged() const override { return !transaction_ && rcu_.is_backlogged(); }

  /// For the workers. The reference lasts until the reader's next quiescent state.
  const Generation& in_force() const { return *in_force_.load(std::memory_order_acquire); }

 private:
  struct FreeSlots {
    Slot untouched = 0;
    std::deque<Slot> returned;
  };
  /// What waits for a transaction to be published.
  struct Transaction {
    /// The generation that is still in force. Holding it keeps its objects alive.
    std::shared_ptr<const Generation> predecessor;
    std::vector<std::pair<SlotKind, Slot>> released;
    std::vector<std::tuple<TableId, TableKind, Prefix>> assigned;
  };

  FreeSlots& free_slots(SlotKind kind) { return free_slots_.at(static_cast<std::size_t>(kind)); }
  /// Either service may be null.
  void invalidate_instances(const Service* before, const Service* after);
  void tell_filters(TableId table, TableKind kind, const Prefix& prefix, FibResult result) const;
  void update_filters(const Transaction& published) const;

  std::atomic<const Generation*> in_force_;
  /// The generation that is written.
  alignas(64) std::shared_ptr<Generation> latest_;
  std::optional<Transaction> transaction_;
  /// The generation before, while a worker may be reading it.
  std::weak_ptr<const Generation> replaced_;
  std::array<FreeSlots, kSlotKinds> free_slots_;
  std::vector<PortFilter*> filters_;
  Rcu& rcu_;
  SlotObserver& observer_;
};

}  // namespace headway
