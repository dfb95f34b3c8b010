// The traces and captures that are running. While there are none, a worker reads one null pointer
// for each burst.
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "headway/index_set.hpp"
#include "headway/inspector.hpp"
#include "tables/reclaimer.hpp"
#include "tables/ring.hpp"
#include "tables/slot_array.hpp"

struct rte_mbuf;

namespace headway {

/// One watch, with a ring for each worker.
template <class Record>
class WatchRings : public Watch<Record> {
 public:
  WatchRings(const WatchRequest& request, std::size_t workers);

  bool wants(PortIndex port, const rte_mbuf& frame, bool is_outgoing) const;
  /// Has `fill(record)` write all but the time, if there is room and the count is not yet reached.
  template <class Fill>
  void report(std::size_t worker, Fill fill);

  bool take(Record& record) override;
  std::uint64_t missed() const override { return missed_.load(std::memory_order_relaxed); }

 private:
  WatchRequest request_;
  std::deque<Ring<Record>> rings_;
  std::atomic<std::uint64_t> reported_{0};
  std::atomic<std::uint64_t> missed_{0};
};

struct WatchList {
  void capture(std::size_t worker, PortIndex port, std::span<rte_mbuf* const> frames,
               bool is_outgoing) const;
  /// The traces that want the frame.
  IndexSet tracing(PortIndex port, const rte_mbuf& frame) const;
  void report(std::size_t worker, IndexSet tracing, const Journey& journey) const;

  std::vector<std::shared_ptr<WatchRings<Journey>>> traces;
  std::vector<std::shared_ptr<WatchRings<CapturedFrame>>> captures;
};

/// It has to be held by a shared pointer, so that a watch may outlive it.
class Watches : public std::enable_shared_from_this<Watches> {
 public:
  Watches(Reclaimer& reclaimer, std::size_t workers) : reclaimer_(reclaimer), workers_(workers) {}

  /// For the workers. Null while there are none.
  const WatchList* current() const { return published_.view().find(0); }

  std::shared_ptr<Watch<Journey>> trace(const WatchRequest& request);
  std::shared_ptr<Watch<CapturedFrame>> capture(const WatchRequest& request);

 private:
  template <class Record>
  std::shared_ptr<Watch<Record>> start(
      std::vector<std::shared_ptr<WatchRings<Record>>> WatchList::* kind,
      const WatchRequest& request);
  void publish();

  SlotArray<WatchList> published_{1};
  WatchList list_;
  Reclaimer& reclaimer_;
  std::size_t workers_;
};

}  // namespace headway
