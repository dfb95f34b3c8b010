#include "worker.hpp"

#include <rte_mbuf.h>

#include <algorithm>
#include <chrono>
#include <thread>

namespace headway {
namespace {

// Under load the gaps between bursts are shorter than this many rounds, so a worker never sleeps.
constexpr unsigned kRoundsBeforeSleep = 256;
constexpr std::chrono::microseconds kShortestSleep{16};
constexpr unsigned kSleepDoublings = 5;

// Asking a TAP takes a system call, so a busy worker does not ask in every round.
constexpr unsigned kRoundsPerTapPoll = 64;
constexpr std::size_t kVlanTagSize = 4;

}  // namespace

Worker::Worker(std::uint16_t index, const Shared& shared, Counters& counters,
               Reclaimer::Reader reader)
    : index_(index),
      shared_(shared),
      counters_(counters.worker(index)),
      reader_(reader),
      pipeline_(shared.tables, counters, index, shared.settings.hash_seed) {}

void Worker::run() {
  const auto workers = static_cast<std::uint16_t>(shared_.settings.workers.size());
  const auto ports = static_cast<PortIndex>(shared_.ports.size());
  reader_.go_online();
  for (unsigned round = 0; !stopping_.load(std::memory_order_relaxed); ++round) {
    std::size_t found = 0;
    for (PortIndex port = 0; port < ports; ++port) {
      const std::uint16_t queues = shared_.ports[port].device().queues();
      for (std::uint16_t queue = index_; queue < queues; queue += workers) {
        found += poll_wire(port, queue);
      }
    }
    reader_.report_quiescent();
    if (found == 0 || round % kRoundsPerTapPoll == 0) {
      for (PortIndex port = 0; port < ports; ++port) found += poll_tap(port);
    }
    if (found != 0) {
      empty_rounds_ = 0;
    } else if (shared_.settings.idle == DataplaneSettings::Idle::kSleep) {
      rest();
    }
  }
  reader_.go_offline();
}

std::size_t Worker::poll_wire(PortIndex port, std::uint16_t queue) {
  burst_.size = shared_.ports[port].device().receive(queue, burst_.buffers);
  if (burst_.size == 0) return 0;
  counters_.received[port].add(burst_.size);
  burst_.in_port = port;
  // Read after receiving, so that a packet that came after a boundary never takes the old path.
  burst_.now = shared_.clock.now();
  pipeline_.process(burst_);
  dispatch();
  return burst_.size;
}

std::size_t Worker::poll_tap(PortIndex port) {
  const Tap* tap = shared_.ports[port].tap();
  const std::size_t count = tap != nullptr ? tap->receive(index_, burst_.buffers) : 0;
  if (count == 0) return 0;
  counters_[Event::kFromLinux].add(count);
  IndexSet whole = IndexSet::first(count);
  for (const std::size_t i : whole) {
    if (burst_.buffers[i]->data_len <= sizeof(EthernetHeader) + kVlanTagSize + kMaxMtu) continue;
    counters_[Drop::kFrameOversized].add();
    rte_pktmbuf_free(burst_.buffers[i]);
    whole.erase(i);
  }
  counters_.sent[port].add(send(shared_.ports[port].device(), whole));
  return count;
}

void Worker::dispatch() {
  for (IndexSet left = burst_.to_port; !left.empty();) {
    const PortIndex port = burst_.packets[*left.begin()].out_port;
    IndexSet batch;
    for (const std::size_t i : left) {
      if (burst_.packets[i].out_port == port) batch.insert(i);
    }
    counters_.sent[port].add(send(shared_.ports[port].device(), batch));
    left = left - batch;
  }

  IndexSet dropped = IndexSet::first(burst_.size) - burst_.to_port;
  if (const Tap* tap = shared_.ports[burst_.in_port].tap(); tap == nullptr) {
    counters_[Drop::kNoLinuxSide].add(burst_.to_linux.size());
  } else if (!burst_.to_linux.empty()) {
    counters_[Event::kToLinux].add(send(*tap, burst_.to_linux));
    dropped = dropped - burst_.to_linux;
  }
  for (const std::size_t i : dropped) rte_pktmbuf_free(burst_.buffers[i]);
}

template <class DeviceOrTap>
std::size_t Worker::send(const DeviceOrTap& device, IndexSet packets) {
  std::array<rte_mbuf*, kBurstSize> batch;
  std::size_t count = 0;
  for (const std::size_t i : packets) batch[count++] = burst_.buffers[i];
  const std::size_t taken = device.send(index_, {batch.data(), count});
  if (taken < count) {
    counters_[Drop::kTxQueueFull].add(count - taken);
    rte_pktmbuf_free_bulk(&batch[taken], static_cast<unsigned>(count - taken));
  }
  return taken;
}

void Worker::rest() {
  empty_rounds_ = std::min(empty_rounds_ + 1, kRoundsBeforeSleep + kSleepDoublings);
  if (empty_rounds_ < kRoundsBeforeSleep) return;
  reader_.go_offline();
  std::this_thread::sleep_for(kShortestSleep * (1U << (empty_rounds_ - kRoundsBeforeSleep)));
  reader_.go_online();
}

}  // namespace headway
