// The prober, a second worker and the control thread, each on a thread of its own.
// `scripts/sanitize thread` runs this under ThreadSanitizer.
#include <gmock/gmock.h>

#include <mutex>
#include <thread>
#include <utility>

#include "handover_fixture.hpp"
#include "packet/frame.hpp"
#include "support/probe_rig.hpp"

namespace headway::test {
namespace {

/// The threads take turns only as far as the time goes: it moves on when both workers have.
class ThreadedProbing : public Clock {
 public:
  Now now() const override {
    return now_at(kMonday + 1ms * std::min(rounds_[0].load(), rounds_[1].load()));
  }

  void probe(const std::stop_token& stop) {
    Prober prober(rig.fib, rig.states.for_prober(), rig.requests.queue(0), Rig::pool(), *this,
                  std::bind_front(&ThreadedProbing::transmit, this));
    work(0, stop, [&](Now time) { prober.run(time); });
  }

  void forward(const std::stop_token& stop) {
    work(1, stop, [&](Now time) {
      std::unique_lock lock(mutex_);
      const std::vector<Bytes> replies = std::exchange(replies_, {});
      lock.unlock();
      for (const Bytes& reply : replies) process(reply, time);
      port = process(make_frame(ipv6_flow()), time);
    });
  }

  Rig rig{"[dataplane]\nworkers = [0, 1]\nflows = 64\n[probe]\n[handover]\nhold = '1ms'\n" +
          steered(path_by(kNorthPort, 200) + path_by(kSouthPort, 100))};
  std::atomic<bool> north_is_up = true;
  /// Where the second worker's latest packet went.
  std::atomic<int> port = 0;

 private:
  void work(unsigned index, const std::stop_token& stop, const std::function<void(Now)>& round) {
    const Rcu::Reader reader = rig.rcu.reader(index);
    while (!stop.stop_requested()) {
      const Now time = now();
      rig.states[index].probes.set_time(time);
      reader.go_online();
      round(time);
      reader.go_offline();
      rig.states[index].probes.set_read_until(probe_time(time.steady));
      if (rounds_.at(index) <= rounds_.at(1 - index)) ++rounds_.at(index);
      std::this_thread::yield();
    }
  }

  std::size_t transmit(PortIndex out, std::span<rte_mbuf*> frames) {
    const std::scoped_lock lock(mutex_);
    for (rte_mbuf* frame : frames) {
      if (out != kNorthPort || north_is_up) {
        replies_.push_back(decapsulated({frame_of(*frame).begin(), frame_of(*frame).end()}));
      }
      rte_pktmbuf_free(frame);
    }
    return frames.size();
  }

  int process(const Bytes& frame, Now time) {
    buffer_.load(frame);
    Burst burst{.buffers = {buffer_.mbuf()}, .size = 1, .in_port = kNorthPort, .now = time};
    rig.pipelines[1].process(burst);
    const int out = burst.to_port.empty() ? 0 : burst.packets[0].out_port;
    while (rig.pipelines[1].resume(burst)) {
      rte_pktmbuf_free_bulk(burst.buffers.data(), static_cast<unsigned>(burst.size));
    }
    return out;
  }

  std::array<std::atomic<int>, 2> rounds_{};
  std::mutex mutex_;
  std::vector<Bytes> replies_;
  Buffer buffer_;
};

TEST(ProbeThreads, VerdictsReachAnotherWorkerWhileProbedPoliciesComeAndGo) {
  ThreadedProbing probing;
  Rig& rig = probing.rig;
  const std::jthread first(std::bind_front(&ThreadedProbing::probe, &probing));
  const std::jthread second(std::bind_front(&ThreadedProbing::forward, &probing));
  std::uint32_t changes = 0;
  for (const PortIndex expected : {kNorthPort, kSouthPort, kNorthPort, kSouthPort}) {
    probing.north_is_up = expected == kNorthPort;
    for (const Instant deadline = probing.now().wall + 1min;
         std::cmp_not_equal(probing.port.load(), expected);) {
      ASSERT_LT(probing.now().wall, deadline);
      const PolicyKey passing{1 + ++changes % 8, address("2001:db8:e::2")};
      rig.model.policies.set(passing, make_candidate(1, {.lists = {{1, {sid("fc00:0:2::")}}}}));
      rig.model.policies.erase({1 + (changes + 4) % 8, passing.endpoint}, Origin::kConfig, 1);
      rig.model.policies.mark({100, address("2001:db8:e::1")});
      rig.compile(probing.now().wall);
      std::this_thread::yield();
    }
  }
  const CompiledPolicy& policy = *rig.compiler.policies().find({100, address("2001:db8:e::1")});
  EXPECT_EQ(policy.probes.lists.at({sid("fc00:0:1::")}).probe->record->deaths.value(), 2U);
  EXPECT_EQ(policy.probes.lists.at({sid("fc00:0:2::")}).probe->record->deaths.value(), 0U);
}

}  // namespace
}  // namespace headway::test
