// The control thread's side of the workers' tables.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "headway/publisher.hpp"
#include "tables/counters.hpp"
#include "tables/edition.hpp"
#include "tables/reclaimer.hpp"

namespace headway {

/// Decides, ahead of the workers, which of a device's packets they get to see.
class PortFilter {
 public:
  virtual ~PortFilter() = default;
  virtual void assign(Lookup table, const Prefix& prefix, Target target) = 0;
  /// It is told of all ports.
  virtual void set_mac(PortIndex port, const MacAddress& mac) = 0;
};

class Tables : public Publisher {
 public:
  Tables(Reclaimer& reclaimer, Counters& counters);

  /// Keeps `filter` in step with every later change. It must outlive those calls.
  void attach(PortFilter& filter) { filters_.push_back(&filter); }

  std::optional<Slot> reserve(SlotKind kind) override;
  void release(SlotKind kind, Slot slot) override;
  void publish(Slot slot, std::shared_ptr<const Timeline> timeline) override;
  void publish(Slot slot, std::shared_ptr<const Service> service) override;
  void publish(Slot slot, std::shared_ptr<const NextHops> next_hops) override;
  void publish(Slot slot, std::shared_ptr<const Chain> chain) override;
  void publish(Slot slot, std::shared_ptr<const Dispatch> dispatch) override;
  void publish(Slot slot, std::shared_ptr<const LocalSid> sid) override;
  void publish(std::shared_ptr<const Classifier> classifier) override;
  void assign(Lookup table, const Prefix& prefix, Target target) override;
  void prefetch(Lookup table, const Prefix& prefix) const override {
    latest_->prefixes(table, prefix.address.family).prefetch(prefix);
  }
  void set_mac(PortIndex port, const MacAddress& mac) override;
  void set_error_sources(PortIndex port, const ErrorSources& sources) override;
  bool can_begin_draft() override;
  void begin_draft() override;
  void publish_draft() override;
  void reclaim() override { reclaimer_.reclaim(); }
  /// A draft has to be finished.
  bool is_backlogged() const override { return !draft_ && reclaimer_.is_backlogged(); }

  /// For the workers. It lasts until the reader's next quiescent state.
  const Edition& in_force() const { return *in_force_.load(std::memory_order_acquire); }

 private:
  struct FreeSlots {
    Slot untouched = 0;
    std::deque<Slot> returned;
  };
  /// What waits for a draft to be published.
  struct Draft {
    /// The edition that is still in force. It keeps its objects alive.
    std::shared_ptr<const Edition> predecessor;
    std::vector<std::pair<SlotKind, Slot>> released;
    std::vector<std::pair<Lookup, Prefix>> assigned;
  };

  FreeSlots& free_slots(SlotKind kind) { return free_slots_.at(static_cast<std::size_t>(kind)); }
  void tell_filters(Lookup table, const Prefix& prefix, Target target) const;
  void update_filters(const Draft& published) const;

  std::atomic<const Edition*> in_force_;
  /// The one that is written.
  alignas(64) std::shared_ptr<Edition> latest_;
  std::optional<Draft> draft_;
  /// The edition before, while a worker may be reading it.
  std::weak_ptr<const Edition> replaced_;
  std::array<FreeSlots, kSlotKinds> free_slots_;
  std::vector<PortFilter*> filters_;
  Reclaimer& reclaimer_;
  Counters& counters_;
};

}  // namespace headway
