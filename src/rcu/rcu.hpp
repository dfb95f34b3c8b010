// Read-copy-update (RCU) for the FIB, on DPDK's quiescent-state library.
//
// A worker holds no pointer into the FIB between two rounds of polling. The control thread does
// not wait for that to free anything: it queues what it has unlinked, and frees it once every
// worker has ended a round.
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <vector>

struct rte_rcu_qsbr;

namespace headway {

class Rcu {
 public:
  /// A worker's side. It starts offline.
  class Reader {
   public:
    void go_online() const;
    /// While offline, a worker must not read the FIB, and holds up no grace period.
    void go_offline() const;
    void report_quiescent() const;

   private:
    friend class Rcu;
    Reader(rte_rcu_qsbr* state, unsigned id) : state_(state), id_(id) {}

    rte_rcu_qsbr* state_;
    unsigned id_;
  };

  explicit Rcu(unsigned readers);

  Reader reader(unsigned id) const { return {state_.get(), id}; }

  /// Runs `action` in a later reclaim(), after a grace period.
  void defer(std::function<void()> action) { unsealed_.push_back(std::move(action)); }

  /// Keeps `object` alive for a grace period.
  void retire(std::shared_ptr<const void> object) {
    if (object) defer([object = std::move(object)] {});
  }

  void reclaim();
  /// Waits for at most a second.
  void await_grace_period();

  /// How many actions wait, as of the last reclaim().
  std::size_t waiting() const { return waiting_actions_; }
  /// Whether many actions wait, and a worker has kept the oldest waiting for a second.
  bool is_backlogged() const;

 private:
  struct Batch {
    std::uint64_t token;
    std::chrono::steady_clock::time_point since;
    std::vector<std::function<void()>> actions;
  };

  std::unique_ptr<rte_rcu_qsbr, void (*)(void*)> state_;
  std::vector<std::function<void()>> unsealed_;
  std::deque<Batch> waiting_;
  std::size_t waiting_actions_ = 0;
};

}  // namespace headway
