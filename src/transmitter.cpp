#include "transmitter.hpp"

#include <utility>

#include "packet/vlan.hpp"

namespace headway {
namespace {

using Batch = std::array<rte_mbuf*, kBurstSize>;

std::span<rte_mbuf*> gather(const Burst& burst, IndexSet packets, Batch& batch) {
  std::size_t count = 0;
  packets.for_each([&](std::size_t i) { batch[count++] = burst.buffers[i]; });
  return {batch.data(), count};
}

}  // namespace

void Transmitter::dispatch(const Burst& burst) {
  for (IndexSet left = burst.to_port; !left.empty();) {
    const PortIndex port = burst.packets[*left.begin()].out_port;
    IndexSet batch;
    left.for_each([&](std::size_t i) { batch.insert_if(burst.packets[i].out_port == port, i); });
    transmit(port, burst, batch);
    left = left - batch;
  }
  IndexSet dropped = IndexSet::first(burst.size) - burst.to_port - burst.held;
  if (!burst.to_linux.empty()) dropped = dropped - hand_to_linux(burst);
  for (const std::size_t i : dropped) rte_pktmbuf_free(burst.buffers[i]);
}

void Transmitter::transmit(PortIndex port, const Burst& burst, IndexSet packets) {
  Batch batch;
  if ((packets & burst.fragmented).empty()) [[likely]] {
    transmit(port, gather(burst, packets, batch));
    return;
  }
  std::size_t count = 0;
  for (const std::size_t i : packets) {
    for (rte_mbuf* frame = burst.buffers[i]; frame != nullptr;
         frame = std::exchange(frame->next, nullptr)) {
      if (count == batch.size()) transmit(port, {batch.data(), std::exchange(count, 0)});
      batch[count++] = frame;
    }
  }
  transmit(port, {batch.data(), count});
}

std::size_t Transmitter::transmit(PortIndex port, std::span<rte_mbuf*> frames) {
  if (const SessionList* sessions = sessions_.current()) {
    sessions->capture(worker_, port, frames, true);
  }
  if (const std::uint16_t vlan = ports_[port].settings().vlan; vlan != 0) {
    std::size_t tagged = 0;
    for (rte_mbuf* frame : frames) {
      if (insert_tag(*frame, vlan)) {
        frames[tagged++] = frame;
      } else {
        counters_[Drop::kFrameOversized].add();
        rte_pktmbuf_free(frame);
      }
    }
    frames = frames.first(tagged);
  }
  const std::size_t sent = send(ports_[port].device(), frames);
  counters_.sent[port].add(sent);
  return sent;
}

IndexSet Transmitter::hand_to_linux(const Burst& burst) {
  const Port& port = ports_[burst.in_port];
  const Tap* tap = port.tap();
  const IndexSet by_tap = tap != nullptr ? burst.to_linux - burst.sid_processed : IndexSet{};
  const IndexSet suitable = port.has_linux_side() ? burst.ipv4 | burst.ipv6 : burst.sid_processed;
  const IndexSet by_tun = tun_ != nullptr ? (burst.to_linux - by_tap) & suitable : IndexSet{};
  Batch batch;
  if (tap != nullptr) {
    counters_[PacketEvent::kToLinux].add(send(*tap, gather(burst, by_tap, batch)));
  }
  if (tun_ != nullptr) {
    counters_[PacketEvent::kToLinux].add(send(*tun_, gather(burst, by_tun, batch)));
  }
  counters_[Drop::kNoLinuxSide].add((burst.to_linux - by_tap - by_tun).size());
  return by_tap | by_tun;
}

template <class Output>
std::size_t Transmitter::send(const Output& output, std::span<rte_mbuf*> frames) {
  const std::size_t taken = output.send(worker_, frames);
  if (taken < frames.size()) {
    counters_[Drop::kTxQueueFull].add(frames.size() - taken);
    rte_pktmbuf_free_bulk(&frames[taken], static_cast<unsigned>(frames.size() - taken));
  }
  return taken;
}

}  // namespace headway
