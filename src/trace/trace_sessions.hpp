// The traces and captures that are running. While there are none, a worker reads one null pointer
// for each burst.
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "headway/dataplane/inspector.hpp"
#include "headway/fib/index_set.hpp"
#include "queues/ring.hpp"
#include "rcu/rcu.hpp"
#include "rcu/slot_array.hpp"

struct rte_mbuf;

namespace headway {

/// One trace or capture session, with a ring for each worker.
template <class Record>
class SessionRings : public TraceSession<Record> {
 public:
  SessionRings(const TraceRequest& request, std::size_t workers);

  bool wants(PortIndex port, const rte_mbuf& frame, bool is_outgoing) const;
  /// Has `fill(record)` write all but the time, if there is room and the count is not yet reached.
  template <class Fill>
  void report(std::size_t worker, Fill fill);

  bool take(Record& record) override;
  std::uint64_t missed() const override { return missed_.load(std::memory_order_relaxed); }

 private:
  TraceRequest request_;
  std::deque<Ring<Record>> rings_;
  std::atomic<std::uint64_t> reported_{0};
  std::atomic<std::uint64_t> missed_{0};
};

struct SessionList {
  void capture(std::size_t worker, PortIndex port, std::span<rte_mbuf* const> frames,
               bool is_outgoing) const;
  /// The traces that want the frame.
  IndexSet tracing(PortIndex port, const rte_mbuf& frame) const;
  void report(std::size_t worker, IndexSet tracing, const PacketTrace& trace) const;

  std::vector<std::shared_ptr<SessionRings<PacketTrace>>> traces;
  std::vector<std::shared_ptr<SessionRings<CapturedFrame>>> captures;
};

/// The sessions hold a weak pointer to this object, so it has to be owned by a shared pointer.
class TraceSessions : public std::enable_shared_from_this<TraceSessions> {
 public:
  TraceSessions(Rcu& rcu, std::size_t workers) : rcu_(rcu), workers_(workers) {}

  /// For the workers. Null while there are none.
  const SessionList* current() const { return published_.view().find(0); }

  std::shared_ptr<TraceSession<PacketTrace>> trace(const TraceRequest& request);
  std::shared_ptr<TraceSession<CapturedFrame>> capture(const TraceRequest& request);

 private:
  template <class Record>
  std::shared_ptr<TraceSession<Record>> start(
      std::vector<std::shared_ptr<SessionRings<Record>>> SessionList::* kind,
      const TraceRequest& request);
  void publish();

  SlotArray<SessionList> published_{1};
  SessionList list_;
  Rcu& rcu_;
  std::size_t workers_;
};

}  // namespace headway
