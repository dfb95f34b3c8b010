#include "support/probe_rig.hpp"

#include <stdexcept>

#include "bgp/wire/bytes.hpp"
#include "packet/frame.hpp"

namespace headway::test {
namespace {

constexpr Duration kStep = 200us;
constexpr std::size_t kUdp = 54;

}  // namespace

Bytes decapsulated(const Bytes& probe) {
  const std::size_t srh = probe.at(20) == 43 ? 8 + 8U * probe.at(55) : 0;
  return bgp::Writer()
      .append(std::span(probe).first(14))
      .append(std::span(probe).subspan(54 + srh))
      .bytes();
}

void fix_udp_checksum(Bytes& frame) {
  frame.at(kUdp + 6) = frame.at(kUdp + 7) = 0;
  std::size_t sum = 17 + frame.size() - kUdp;
  for (std::size_t i = 22; i < frame.size(); ++i) {
    sum += std::size_t{frame[i]} << (i % 2 == 0 ? 8 : 0);
  }
  std::ranges::copy(bgp::Writer().u16(0xffff - sum % 0xffff).bytes(), &frame[kUdp + 6]);
}

Bytes udp_frame(std::string_view from, std::uint16_t source_port, std::string_view to,
                std::uint16_t port, const Bytes& payload) {
  bgp::Writer writer;
  writer.append(from_hex("020000002101 020000002102 86dd 60000000"));
  writer.u16(8 + payload.size()).u8(17).u8(200).append(sid(from).octets).append(sid(to).octets);
  Bytes frame =
      writer.u16(source_port).u16(port).u16(8 + payload.size()).u16(0).append(payload).bytes();
  fix_udp_checksum(frame);
  return frame;
}

ProbeRig::ProbeRig(std::string_view extra)
    : Rig(extra),
      prober_(fib, states.for_prober(), requests.queue(0), pool(), clock_,
              std::bind_front(&ProbeRig::transmit, this)) {}

std::size_t ProbeRig::transmit(PortIndex port, std::span<rte_mbuf*> frames) {
  Link& link = links.at(port);
  for (rte_mbuf* frame : frames) {
    if (link.is_sending) last_probe.assign(frame_of(*frame).begin(), frame_of(*frame).end());
    rte_pktmbuf_free(frame);
    if (!link.is_sending) continue;
    ++link.probes;
    if (!link.is_up) continue;
    for (Bytes& reply : far_end(last_probe)) {
      in_flight_.emplace(time + link.round_trip, std::move(reply));
    }
  }
  return link.is_sending ? frames.size() : 0;
}

Outcome ProbeRig::receive(const Bytes& frame) {
  const PortIndex port = std::exchange(in_port, 1);
  Outcome outcome = send(frame, time);
  in_port = port;
  return outcome;
}

void ProbeRig::step() {
  time += kStep;
  for (worker = 0; worker < pipelines.size(); ++worker) {
    if (worker != 0 && stalled) continue;
    states[worker].probes.set_time(clock_.now());
    while (worker == replies_to && !in_flight_.empty() && in_flight_.begin()->first <= time) {
      receive(in_flight_.extract(in_flight_.begin()).mapped());
    }
    states[worker].probes.set_read_until(probe_time(clock_.now().steady));
  }
  worker = 0;
  prober_.run(clock_.now());
}

void ProbeRig::run(Duration length) {
  for (const Instant end = time + length; time < end;) step();
}

Duration ProbeRig::run_until(const std::function<bool()>& holds, Duration limit) {
  const Instant start = time;
  while (!holds()) {
    if (time - start > limit) return kForever;
    step();
  }
  return time - start;
}

const ProbeRecord& ProbeRig::record(PortIndex port) const {
  for (const auto& [slot, entry] : compiler.policies().probes().lists()) {
    if (entry.segments.front().octets[5] == port) return *entry.list.probe->record;
  }
  throw std::out_of_range("no such list is probed");
}

}  // namespace headway::test
