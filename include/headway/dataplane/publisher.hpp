#pragma once

#include <memory>
#include <optional>

#include "headway/fib/fib.hpp"
#include "headway/net/address.hpp"

namespace headway {

struct PathList;
struct Classifier;
struct Dispatch;
struct LocalSid;
struct Probe;
struct ProbePorts;
struct Service;
struct Timeline;

/// How the control thread changes the FIB. Outside a transaction every call takes
/// effect at once. Only commit_transaction() waits; what a call replaces is freed after a grace
/// period.
///
/// Publish an object before anything that points at its slot, and release the slot only after the
/// last such pointer has been replaced.
class Publisher {
 public:
  virtual ~Publisher() = default;

  /// A free slot with its counters at zero, or nothing if all are taken.
  virtual std::optional<Slot> reserve(SlotKind kind) = 0;
  virtual void release(SlotKind kind, Slot slot) = 0;

  virtual void publish(Slot slot, std::shared_ptr<const Timeline> timeline) = 0;
  virtual void publish(Slot slot, std::shared_ptr<const Service> service) = 0;
  virtual void publish(Slot slot, std::shared_ptr<const NextHopGroup> next_hops) = 0;
  virtual void publish(Slot slot, std::shared_ptr<const PathList> path_list) = 0;
  virtual void publish(Slot slot, std::shared_ptr<const Dispatch> dispatch) = 0;
  virtual void publish(Slot slot, std::shared_ptr<const LocalSid> sid) = 0;
  /// Null stops the probing, and has to come before the release of the slot.
  virtual void publish(Slot slot, std::shared_ptr<const Probe> probe) = 0;
  /// Null while no list is probed and no probe is answered.
  virtual void publish(std::shared_ptr<const ProbePorts> ports) = 0;
  /// Null for no per-flow rules.
  virtual void publish(TableId table, std::shared_ptr<const Classifier> classifier) = 0;

  /// Sets where a prefix leads. An empty result removes the prefix.
  virtual void assign(TableId table, TableKind kind, const Prefix& prefix, FibResult result) = 0;
  /// Fetches what assign() will read.
  virtual void prefetch(TableId table, TableKind kind, const Prefix& prefix) const = 0;

  /// Sets the address at which a port takes frames for forwarding.
  virtual void set_mac(PortIndex port, const MacAddress& mac) = 0;
  virtual void set_error_sources(PortIndex port, const ErrorSources& sources) = 0;

  /// False while a stalled worker holds the previous generation, so that copies cannot pile up.
  virtual bool can_begin_transaction() = 0;
  /// The workers see none of the calls that follow until commit_transaction(), and then all of
  /// them, so no packet meets a part. A transaction costs a copy of the FIB.
  virtual void begin_transaction() = 0;
  /// Waits until every worker uses the new generation, or for a second if one has stalled.
  virtual void commit_transaction() = 0;

  /// Frees what no worker can still see. Call it after a batch of changes, and now and then.
  virtual void reclaim() = 0;
  /// Whether so much waits for a stalled worker that nothing more should be replaced.
  virtual bool is_backlogged() const = 0;
};

}  // namespace headway
