// Everything that the workers read and the control thread writes.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "headway/chain.hpp"
#include "headway/classifier.hpp"
#include "headway/dispatch.hpp"
#include "headway/local_sid.hpp"
#include "headway/publisher.hpp"
#include "headway/service.hpp"
#include "headway/settings.hpp"
#include "headway/timeline.hpp"
#include "tables/counters.hpp"
#include "tables/journal.hpp"
#include "tables/prefix_table.hpp"
#include "tables/reclaimer.hpp"
#include "tables/slot_array.hpp"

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
    prefixes(table, prefix.address.family).prefetch(prefix);
  }
  void set_mac(PortIndex port, const MacAddress& mac) override;
  void set_error_sources(PortIndex port, const ErrorSources& sources) override;
  void reclaim() override { reclaimer_.reclaim(); }
  void await_workers() override { reclaimer_.await_grace_period(); }
  bool is_backlogged() const override { return reclaimer_.is_backlogged(); }

  // For the workers.
  const PrefixTable& prefixes(Lookup table, Family family) const {
    return *prefixes_[position(table, family)];
  }
  SlotView<Timeline> timelines() const { return timelines_.view(); }
  const Journal& changed_timelines() const { return *changed_timelines_; }
  SlotView<Service> services() const { return services_.view(); }
  SlotView<NextHops> next_hops() const { return next_hops_.view(); }
  SlotView<Chain> chains() const { return chains_.view(); }
  SlotView<Dispatch> dispatches() const { return dispatches_.view(); }
  SlotView<LocalSid> local_sids() const { return local_sids_.view(); }
  /// Null while there are no per-flow rules.
  const Classifier* classifier() const { return classifier_.view().find(0); }
  std::optional<MacAddress> mac(PortIndex port) const;
  const ErrorSources& error_sources(PortIndex port) const { return error_sources_.view()[port]; }
  /// It grows after each change of a set of next hops or of a plain route.
  std::uint64_t changes() const { return changes_.load(std::memory_order_acquire); }

 private:
  struct FreeSlots {
    Slot untouched = 0;
    std::deque<Slot> returned;
  };

  static std::size_t position(Lookup table, Family family) {
    return 2 * static_cast<std::size_t>(table) + static_cast<std::size_t>(family);
  }
  FreeSlots& free_slots(SlotKind kind) { return free_slots_.at(static_cast<std::size_t>(kind)); }

  void count_change() { changes_.fetch_add(1, std::memory_order_release); }

  SlotArray<Timeline> timelines_{SlotKind::kPolicy};
  std::unique_ptr<Journal> changed_timelines_ = std::make_unique<Journal>();
  SlotArray<Service> services_{SlotKind::kService};
  SlotArray<NextHops> next_hops_{SlotKind::kNextHops};
  SlotArray<Chain> chains_{SlotKind::kChain};
  SlotArray<Dispatch> dispatches_{SlotKind::kDispatch};
  SlotArray<LocalSid> local_sids_{SlotKind::kLocalSid};
  SlotArray<Classifier> classifier_{1};
  SlotArray<ErrorSources> error_sources_{kMaxPorts};
  std::array<std::unique_ptr<PrefixTable>, 2 * kLookupCount> prefixes_;
  std::array<std::atomic<std::uint64_t>, kMaxPorts> macs_{};

  alignas(64) std::atomic<std::uint64_t> changes_{0};
  std::array<FreeSlots, kSlotKinds> free_slots_;
  std::vector<PortFilter*> filters_;
  Reclaimer& reclaimer_;
  Counters& counters_;
};

}  // namespace headway
