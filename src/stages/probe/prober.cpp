#include "stages/probe/prober.hpp"

#include "headway/net/hash.hpp"
#include "packet/frame.hpp"
#include "stages/output/adjacency.hpp"

namespace headway {

Prober::Prober(const Fib& fib, Workers workers, RequestQueue& requests, rte_mempool& pool,
               const Clock& clock, Send send)
    : fib_(fib),
      workers_(std::move(workers)),
      requests_(requests),
      pool_(pool),
      clock_(clock),
      send_(std::move(send)) {}

std::size_t Prober::run(Now now) {
  generation_ = &fib_.in_force();
  round_.now = probe_time(now.steady);
  round_.wall = now.wall;
  follow_fib();
  const std::size_t replies = take_replies();
  const std::size_t probes = attend_to_sessions();
  send(std::span(due_).first(probes));
  return replies + probes;
}

void Prober::follow_fib() {
  const auto visit = [this](InvalidationLog::Entry entry) {
    if (entry.kind() == SlotKind::kProbe) follow(entry.slot());
  };
  if (generation_->invalidations().catch_up(log_position_, visit)) return;
  for (Slot slot = 0; slot < sessions_.size(); ++slot) follow(slot);
}

void Prober::follow(Slot slot) {
  const Probe* probe = generation_->probes().find(slot);
  if (probe == nullptr) return;
  sessions_[slot].follow(*probe, round_,
                         static_cast<std::uint64_t>(round_.wall.time_since_epoch().count()));
  timers_.set(slot, {});
}

std::size_t Prober::take_replies() {
  std::size_t count = 0;
  round_.read_until = ProbeTime::max();
  for (ProbeChannel* channel : workers_.channels) {
    round_.read_until = std::min(round_.read_until, channel->read_until());
    if (const BlindSpell spell = channel->last_blind_spell(); spell.until > round_.blind.until) {
      round_.blind = {
          spell.from <= round_.blind.until ? std::min(spell.from, round_.blind.from) : spell.from,
          spell.until};
    }
    // No more than its ring holds, or a flood would keep us here.
    for (std::size_t left = ProbeChannel::kCapacity / kBurstSize; left > 0; --left) {
      const std::size_t taken = channel->take(replies_);
      for (std::size_t k = 0; k < taken; ++k) slots_[k] = replies_[k].slot;
      prefetch(std::span(slots_).first(taken), false);
      for (const ProbeReply& reply : std::span(replies_).first(taken)) take(reply);
      count += taken;
      if (taken < replies_.size()) break;
    }
  }
  return count;
}

void Prober::take(const ProbeReply& reply) {
  const Probe* probe = generation_->probes().find(reply.slot);
  ProbeSession& session = sessions_[reply.slot];
  if (probe == nullptr || !session.is_of(*probe)) return counters_[Drop::kProbeStray].add();
  if (const auto fault = session.take(*probe, reply, round_)) return counters_[*fault].add();
  counters_[PacketEvent::kProbeReplies].add();
  // A reply can only put a deadline off, so the timer may stay as it is.
  if (session.has_news()) leave(reply.slot, *probe);
}

// Each loop reads what the one before has fetched.
void Prober::prefetch(std::span<const Slot> slots, bool with_headers) const {
  const SlotView<Probe> probes = generation_->probes();
  for (const Slot slot : slots) {
    probes.prefetch(slot);
    sessions_[slot].prefetch_state();
  }
  for (const Slot slot : slots) {
    sessions_[slot].prefetch_history();
    const auto* probe = reinterpret_cast<const char*>(probes.find(slot));
    // With the headers of up to four SIDs.
    const std::size_t size =
        sizeof(Probe) - (with_headers ? 12 * sizeof(Ipv6Address) : sizeof(Encapsulation));
    for (std::size_t at = 0; probe != nullptr && at < size + kBlock; at += kBlock) {
      __builtin_prefetch(probe + at);
    }
  }
  for (const Slot slot : slots) {
    if (const Probe* probe = probes.find(slot)) __builtin_prefetch(&probe->record->sent, 1);
  }
}

std::size_t Prober::attend_to_sessions() {
  std::size_t visits = 0;
  while (visits < slots_.size() && (slots_[visits] = timers_.take_due(round_.now)) != kNoSlot) {
    ++visits;
  }
  is_behind_ = visits == slots_.size();
  prefetch(std::span(slots_).first(visits), true);

  const SlotView<Probe> probes = generation_->probes();
  std::size_t count = 0;
  for (const Slot slot : std::span(slots_).first(visits)) {
    const Probe* probe = probes.find(slot);
    // A newer Probe in the slot is in the log, and follow() will set the timer again.
    if (probe == nullptr || !sessions_[slot].is_of(*probe)) continue;
    due_[count] = {slot, probe, kNoPort, nullptr};
    if (sessions_[slot].attend(*probe, round_) && build(due_[count])) {
      ++count;
    } else {
      leave(slot, *probe);
    }
  }
  return count;
}

bool Prober::build(Due& due) {
  if (due.probe->headers.next_hops == kNoSlot) return false;
  const ProbeId id = sessions_[due.slot].next_probe(*due.probe, due.slot);
  const Adjacency& next_hop = choose_next_hop(
      generation_->next_hops()[due.probe->headers.next_hops], {mix(id.token, due.slot)});
  if (next_hop.mtu == 0) return false;
  due.frame = rte_pktmbuf_alloc(&pool_);
  if (due.frame == nullptr) return false;
  std::uint8_t* ip = frame_of(*due.frame).data() + sizeof(EthernetHeader);
  EthernetHeader& ethernet =
      set_ethernet_header(*due.frame, ip, write_probe(*due.probe, id, round_.wall, ip), false);
  ethernet.destination = next_hop.destination;
  ethernet.source = next_hop.source;
  due.port = next_hop.port;
  return true;
}

void Prober::send(std::span<Due> all) {
  for (std::size_t first = 0; first < all.size(); ++first) {
    const PortIndex port = all[first].port;
    if (port == kNoPort) continue;
    std::array<rte_mbuf*, kBurstSize> frames;
    std::size_t count = 0;
    for (const Due& due : all.subspan(first)) {
      if (due.port == port) frames[count++] = due.frame;
    }
    std::size_t left = send_(port, {frames.data(), count});
    counters_[PacketEvent::kProbesSent].add(left);
    if (left == count) {
      refusals_[port].reset();
    } else if (is_stuck(port)) {
      left = count;
    }
    // If the worker was held up on the way here, the probes' time starts now. Otherwise the earlier
    // reading is the safer one, since a reply may be back before the port has returned.
    const ProbeTime after = probe_time(clock_.exact_now().steady);
    const ProbeTime sent_at = after - round_.now > 1ms ? after : round_.now;
    for (Due& due : all.subspan(first)) {
      if (due.port != port) continue;
      due.port = kNoPort;
      if (left != 0) sessions_[due.slot].sent(*due.probe, sent_at);
      left -= left != 0 ? 1 : 0;
      leave(due.slot, *due.probe);
    }
  }
}

// A full queue says nothing about the path. But one that takes no frame at all is on a dead link,
// of which otherwise only the control thread would learn.
bool Prober::is_stuck(PortIndex port) {
  constexpr std::chrono::milliseconds kLongestCongestion{5};
  const std::uint64_t frames = counters_.sent[port].value();
  std::optional<Refusal>& first = refusals_[port];
  if (!first || first->frames_sent != frames) first = {round_.now, frames};
  return round_.now - first->time >= kLongestCongestion;
}

void Prober::leave(Slot slot, const Probe& probe) {
  ProbeSession& session = sessions_[slot];
  if (session.take_news()) {
    workers_.verdicts.add(SlotKind::kPolicy, probe.policy);
    requests_.post({.kind = WorkerRequest::Kind::kProbe, .probe = slot});
  }
  timers_.set(slot, session.next_visit(probe, round_));
}

}  // namespace headway
