#include "rcu/rcu.hpp"

#include <rte_rcu_qsbr.h>

#include <chrono>
#include <cstdlib>
#include <new>
#include <thread>
#include <utility>

namespace headway {
namespace {

using std::chrono::steady_clock;

/// A worker whose round takes longer has stalled.
constexpr std::chrono::seconds kLongestRound{1};
constexpr std::size_t kMaxWaitingActions = 16'384;

}  // namespace

void Rcu::Reader::go_online() const { rte_rcu_qsbr_thread_online(state_, id_); }

void Rcu::Reader::go_offline() const { rte_rcu_qsbr_thread_offline(state_, id_); }

void Rcu::Reader::report_quiescent() const { rte_rcu_qsbr_quiescent(state_, id_); }

Rcu::Rcu(unsigned readers)
    : state_(static_cast<rte_rcu_qsbr*>(
                 std::aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(readers))),
             std::free) {
  if (!state_) throw std::bad_alloc();
  rte_rcu_qsbr_init(state_.get(), readers);
  for (unsigned id = 0; id < readers; ++id) rte_rcu_qsbr_thread_register(state_.get(), id);
}

void Rcu::await_grace_period() {
  const std::uint64_t token = rte_rcu_qsbr_start(state_.get());
  const auto deadline = steady_clock::now() + kLongestRound;
  while (rte_rcu_qsbr_check(state_.get(), token, false) == 0 && steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::microseconds(10));
  }
}

bool Rcu::is_backlogged() const {
  return waiting_actions_ > kMaxWaitingActions &&
         steady_clock::now() - waiting_.front().since > kLongestRound &&
         rte_rcu_qsbr_check(state_.get(), waiting_.front().token, false) == 0;
}

void Rcu::reclaim() {
  // One token for a whole batch: taking one writes a cache line that every worker reads.
  if (!unsealed_.empty()) {
    waiting_actions_ += unsealed_.size();
    waiting_.push_back(
        {rte_rcu_qsbr_start(state_.get()), steady_clock::now(), std::exchange(unsealed_, {})});
  }
  while (!waiting_.empty() &&
         rte_rcu_qsbr_check(state_.get(), waiting_.front().token, false) != 0) {
    for (const auto& action : waiting_.front().actions) action();
    waiting_actions_ -= waiting_.front().actions.size();
    waiting_.pop_front();
  }
}

}  // namespace headway
