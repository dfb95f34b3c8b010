#include "worker.hpp"

#include <rte_cycles.h>
#include <sys/epoll.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "packet/checksum.hpp"
#include "packet/vlan.hpp"

namespace headway {
namespace {

// Under load the gaps between bursts are shorter than this many rounds, so a worker never sleeps.
constexpr unsigned kRoundsBeforeSleep = 256;
constexpr std::chrono::microseconds kShortestSleep{16};
constexpr unsigned kSleepDoublings = 5;

// Asking the TAPs takes a system call, so a busy worker does not ask in every round.
constexpr unsigned kRoundsPerTapPoll = 64;

// Seeing to probes takes a reading of the clock, which is too dear for every round.
constexpr std::uint64_t kProbeTurnsPerSecond = 5000;

/// Whether replies to probes count if they come by this device, on any of its VLANs.
bool takes_replies(const std::vector<PortSettings>& ports, std::size_t device) {
  const auto is_its_core_vlan = [device](const PortSettings& port) {
    return port.vlan != 0 && port.parent == device && port.role == PortSettings::Role::kCore;
  };
  return ports[device].role == PortSettings::Role::kCore || !has_core_port(ports) ||
         std::ranges::any_of(ports, is_its_core_vlan);
}

}  // namespace

Worker::Worker(std::uint16_t index, const Shared& shared, rte_mempool& pool, Rcu::Reader reader)
    : index_(index),
      shared_(shared),
      counters_(shared.states[index].counters),
      requests_(shared.requests.queue(index)),
      reader_(reader),
      pipeline_(shared.settings, shared.fib, shared.states, index, requests_, pool),
      transmitter_(index, shared.ports, shared.tun, shared.sessions, counters_),
      progress_(shared.states[index].probes) {
  if (index == 0) {
    prober_.emplace(shared.fib, shared.states.for_prober(), requests_, pool, shared.clock,
                    [this](PortIndex port, std::span<rte_mbuf*> frames) {
                      return transmitter_.transmit(port, frames);
                    });
  }
  for (std::size_t i = 0; i < shared.ports.size(); ++i) {
    const Port& port = shared.ports[i];
    const std::size_t queues = port.settings().vlan == 0 ? port.device().queues() : 0;
    for (std::size_t queue = index; queue < queues; queue += shared.settings.workers.size()) {
      queues_.push_back({static_cast<PortIndex>(i), static_cast<std::uint16_t>(queue)});
      if (takes_replies(shared.settings.ports, i)) {
        queues_.back().for_replies = progress_.add_queue();
      }
    }
    if (port.tap() == nullptr) continue;
    const std::string doing = "watching the TAPs";
    if (taps_.get() < 0) taps_ = Descriptor(checked(epoll_create1(EPOLL_CLOEXEC), doing));
    epoll_event event{EPOLLIN, {.u64 = i}};
    checked(epoll_ctl(taps_.get(), EPOLL_CTL_ADD, port.tap()->descriptor(index), &event), doing);
  }
}

void Worker::run() {
  reader_.go_online();
  for (unsigned round = 0; !stopping_.load(std::memory_order_relaxed); ++round) {
    const std::uint64_t start = rte_rdtsc();
    const ProbePorts* probe_ports = shared_.fib.in_force().probe_ports();
    const bool is_probing = probe_ports != nullptr && probe_ports->is_probing;
    if (is_probing && start >= probes_due_) progress_.mark(shared_.clock.exact_now());
    std::size_t found = 0;
    for (const Queue& queue : queues_) {
      const std::size_t count = poll_wire(queue);
      if (is_probing && queue.for_replies) progress_.polled(*queue.for_replies, count);
      found += count;
    }
    if (found == 0 && pipeline_.has_unfinished()) found = resume(shared_.clock.now());
    if (is_probing && start >= probes_due_) found += attend_to_probes(start);
    reader_.report_quiescent();
    counters_.rounds.add();
    if (requests_.take_news()) shared_.requests.wake_control_thread();
    if (found == 0 || round % kRoundsPerTapPoll == 0) found += poll_taps();
    if (found != 0) {
      counters_.busy_ticks.add(rte_rdtsc() - start);
      empty_rounds_ = 0;
    } else if (shared_.settings.idle == DataplaneSettings::Idle::kSleep) {
      sleep_if_idle();
    }
  }
  reader_.go_offline();
}

std::size_t Worker::poll_wire(const Queue& queue) {
  const Port& port = shared_.ports[queue.port];
  const std::size_t count = port.device().receive(queue.number, burst_.buffers);
  if (count == 0) return 0;
  burst_.size = count;

  // Read after receiving, so that a packet that came after a boundary never takes the old path.
  burst_.now = shared_.clock.now();
  // Held packets go first, so that their flows stay in order.
  if (pipeline_.has_unfinished()) resume(burst_.now);
  if (port.has_vlans()) {
    sort_by_vlan(queue.port);
  } else {
    process(queue.port);
  }
  return count;
}

void Worker::sort_by_vlan(PortIndex parent) {
  const auto received = burst_.buffers;
  std::array<PortIndex, kBurstSize> owners;
  IndexSet left = IndexSet::first(burst_.size);
  for (const std::size_t i : left) {
    const auto vlan = vlan_of(*received[i]);
    const PortIndex owner = vlan ? shared_.ports[parent].owner_of(*vlan) : Port::kNoPort;
    if (owner != Port::kNoPort) strip_tag(*received[i]);
    owners[i] = owner != Port::kNoPort ? owner : parent;
  }
  while (!left.empty()) {
    const PortIndex port = owners[*left.begin()];
    burst_.size = 0;
    for (const std::size_t i : left) {
      if (owners[i] != port) continue;
      burst_.buffers[burst_.size++] = received[i];
      left.erase(i);
    }
    process(port);
  }
}

void Worker::process(PortIndex port) {
  counters_.received[port].add(burst_.size);
  burst_.in_port = port;
  if (shared_.ports[port].is_veth()) {
    for (const std::size_t i : IndexSet::first(burst_.size)) {
      strip_priority_tags(*burst_.buffers[i]);
      if (finish_checksum(frame_of(*burst_.buffers[i]))) {
        counters_[PacketEvent::kChecksumFinished].add();
      }
    }
  }
  if (const SessionList* sessions = shared_.sessions.current()) [[unlikely]] {
    const auto frames = std::span(burst_.buffers).first(burst_.size);
    sessions->capture(index_, port, frames, false);
    const auto is_traced = [&](rte_mbuf* frame) {
      return !sessions->tracing(port, *frame).empty();
    };
    if (std::ranges::any_of(frames, is_traced)) return process_traced(*sessions);
  }
  pipeline_.process(burst_);
  transmitter_.dispatch(burst_);
}

void Worker::process_traced(const SessionList& sessions) {
  const auto received = burst_.buffers;
  for (rte_mbuf* frame : std::span(received).first(std::exchange(burst_.size, 1))) {
    burst_.buffers[0] = frame;
    const IndexSet traces = sessions.tracing(burst_.in_port, *frame);
    PacketTrace trace;
    pipeline_.trace(burst_, trace);
    sessions.report(index_, traces, trace);
    transmitter_.dispatch(burst_);
  }
}

std::size_t Worker::resume(Now now) {
  resumed_.now = now;
  std::size_t count = 0;
  while (pipeline_.resume(resumed_)) {
    count += resumed_.size;
    transmitter_.dispatch(resumed_);
  }
  return count;
}

std::size_t Worker::attend_to_probes(std::uint64_t ticks) {
  const std::size_t count = prober_ ? prober_->run(shared_.clock.exact_now()) : 0;
  const bool is_behind = prober_ && prober_->is_behind();
  probes_due_ = ticks + (is_behind ? 0 : rte_get_tsc_hz() / kProbeTurnsPerSecond);
  return count;
}

std::size_t Worker::poll_taps() {
  if (taps_.get() < 0) return 0;
  std::array<epoll_event, 16> events;
  const int ready = epoll_wait(taps_.get(), events.data(), events.size(), 0);
  std::size_t found = 0;
  for (int i = 0; i < ready; ++i) {
    found += poll_tap(static_cast<PortIndex>(events[static_cast<std::size_t>(i)].data.u64));
  }
  return found;
}

std::size_t Worker::poll_tap(PortIndex port) {
  auto& frames = burst_.buffers;
  const std::size_t count = shared_.ports[port].tap()->receive(index_, frames);
  counters_[PacketEvent::kFromLinux].add(count);
  const std::size_t longest =
      sizeof(EthernetHeader) + kVlanTagSize + shared_.ports[port].largest_mtu();
  std::size_t whole = 0;
  for (rte_mbuf* frame : std::span(frames).first(count)) {
    if (frame->data_len <= longest) {
      frames[whole++] = frame;
    } else {
      counters_[Drop::kFrameOversized].add();
      rte_pktmbuf_free(frame);
    }
  }
  transmitter_.transmit(port, {frames.data(), whole});
  return count;
}

void Worker::sleep_if_idle() {
  empty_rounds_ = std::min(empty_rounds_ + 1, kRoundsBeforeSleep + kSleepDoublings);
  if (empty_rounds_ < kRoundsBeforeSleep) return;
  reader_.go_offline();
  std::this_thread::sleep_for(kShortestSleep * (1U << (empty_rounds_ - kRoundsBeforeSleep)));
  reader_.go_online();
}

}  // namespace headway
