// One generation of the FIB: everything that the workers read and the control thread writes.
//
// Most changes are made in place, one store at a time. Changes that have to take effect together
// are made in a copy, which then replaces the whole. A worker keeps to one generation for a burst.
#pragma once

#include <array>
#include <atomic>
#include <map>
#include <memory>
#include <optional>

#include "fib/lpm_table.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/fib/classifier.hpp"
#include "headway/fib/dispatch.hpp"
#include "headway/fib/local_sid.hpp"
#include "headway/fib/path_list.hpp"
#include "headway/fib/service.hpp"
#include "headway/fib/timeline.hpp"
#include "rcu/invalidation_log.hpp"
#include "rcu/slot_array.hpp"

namespace headway {

/// The LPM tables of one routing table.
class VrfFib {
 public:
  explicit VrfFib(Rcu& rcu);
  VrfFib(const VrfFib& other);
  VrfFib& operator=(const VrfFib&) = delete;

  const LpmTable& prefixes(TableKind kind, Family family) const {
    return *prefixes_[position(kind, family)];
  }
  LpmTable& prefixes(TableKind kind, Family family) { return *prefixes_[position(kind, family)]; }

 private:
  static std::size_t position(TableKind kind, Family family) {
    return 2 * static_cast<std::size_t>(kind) + static_cast<std::size_t>(family);
  }

  std::array<std::unique_ptr<LpmTable>, 2 * kTableKinds> prefixes_;
};

class Generation {
 public:
  explicit Generation(Rcu& rcu);
  /// The copy shares nothing with `other` but the published objects, which are immutable.
  Generation(const Generation& other);
  Generation& operator=(const Generation&) = delete;

  /// A routing table into which nothing has been put is empty.
  const LpmTable& prefixes(TableId table, TableKind kind, Family family) const {
    const VrfFib& vrf = *vrfs_[static_cast<std::size_t>(table)].load(std::memory_order_acquire);
    return vrf.prefixes(kind, family);
  }
  SlotView<Timeline> timelines() const { return timelines_.view(); }
  const InvalidationLog& invalidations() const { return invalidations_; }
  SlotView<Service> services() const { return services_.view(); }
  SlotView<NextHopGroup> next_hops() const { return next_hops_.view(); }
  SlotView<PathList> path_lists() const { return path_lists_.view(); }
  SlotView<Dispatch> dispatches() const { return dispatches_.view(); }
  SlotView<LocalSid> local_sids() const { return local_sids_.view(); }
  SlotView<Probe> probes() const { return probes_.view(); }
  /// Null while no list is probed and no probe is answered.
  const ProbePorts* probe_ports() const { return probe_ports_.view().find(0); }
  /// Null while there are no per-flow rules.
  const Classifier* classifier(TableId table) const {
    return classifiers_.view().find(static_cast<Slot>(table));
  }
  std::optional<MacAddress> mac(PortIndex port) const;
  const ErrorSources& error_sources(PortIndex port) const { return error_sources_.view()[port]; }
  /// This count grows after each change of a next-hop group or of a plain route.
  std::uint64_t changes() const { return changes_.load(std::memory_order_acquire); }

 private:
  friend class Fib;

  /// Makes the routing table if it is new.
  VrfFib& writable(TableId table, Rcu& rcu);
  void set_mac(PortIndex port, const MacAddress& mac);
  void count_change() { changes_.fetch_add(1, std::memory_order_release); }

  SlotArray<Timeline> timelines_{SlotKind::kPolicy};
  SlotArray<Service> services_{SlotKind::kService};
  SlotArray<NextHopGroup> next_hops_{SlotKind::kNextHopGroup};
  SlotArray<PathList> path_lists_{SlotKind::kPathList};
  SlotArray<Dispatch> dispatches_{SlotKind::kDispatch};
  SlotArray<LocalSid> local_sids_{SlotKind::kLocalSid};
  SlotArray<Probe> probes_{SlotKind::kProbe};
  SlotArray<ProbePorts> probe_ports_{1};
  SlotArray<Classifier> classifiers_{kMaxTables};
  SlotArray<ErrorSources> error_sources_{kMaxPorts};
  /// Each points into `owned_vrfs_`, or at `empty_vrf_`.
  std::array<std::atomic<const VrfFib*>, kMaxTables> vrfs_{};
  std::map<TableId, VrfFib> owned_vrfs_;
  std::shared_ptr<const VrfFib> empty_vrf_;
  std::array<std::atomic<std::uint64_t>, kMaxPorts> macs_{};
  alignas(64) std::atomic<std::uint64_t> changes_{0};
  InvalidationLog invalidations_;
};

}  // namespace headway
