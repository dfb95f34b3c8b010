#include "trace/trace_sessions.hpp"

#include <chrono>

#include "packet/frame.hpp"
#include "packet/layers.hpp"

namespace headway {
namespace {

/// For all workers together, but at least a burst for each.
constexpr std::size_t kRecordsPerSession = 4096;

bool passes(const PacketFilter& filter, Octets frame) {
  if (filter == PacketFilter{}) return true;
  const auto outer = frame_key(frame);
  if (!outer) return false;
  if (filter.matches(*outer)) return true;
  const Layers layers =
      parse_layers(frame.subspan(sizeof(EthernetHeader)), outer->source.family == Family::kIpv4);
  const auto inner = layers.is_tunnel()
                         ? packet_key(layers.payload, layers.protocol == kProtocolIpv4)
                         : std::nullopt;
  return inner && filter.matches(*inner);
}

}  // namespace

template <class Record>
SessionRings<Record>::SessionRings(const TraceRequest& request, std::size_t workers)
    : request_(request) {
  const std::size_t room = std::max(kRecordsPerSession / workers, kBurstSize);
  for (std::size_t i = 0; i < workers; ++i) rings_.emplace_back(std::min(request.count, room));
}

template <class Record>
bool SessionRings<Record>::wants(PortIndex port, const rte_mbuf& frame, bool is_outgoing) const {
  return reported_.load(std::memory_order_relaxed) < request_.count &&
         request_.port.value_or(port) == port &&
         request_.is_outgoing.value_or(is_outgoing) == is_outgoing &&
         passes(request_.filter, frame_of(frame));
}

template <class Record>
template <class Fill>
void SessionRings<Record>::report(std::size_t worker, Fill fill) {
  Record* record = rings_[worker].vacancy();
  if (record == nullptr) {
    missed_.fetch_add(1, std::memory_order_relaxed);
  } else if (reported_.fetch_add(1, std::memory_order_relaxed) < request_.count) {
    fill(*record);
    record->time = std::chrono::system_clock::now();
    rings_[worker].push();
  }
}

template <class Record>
bool SessionRings<Record>::take(Record& record) {
  Ring<Record>* oldest = nullptr;
  for (Ring<Record>& ring : rings_) {
    if (ring.front() == nullptr) continue;
    if (oldest == nullptr || ring.front()->time < oldest->front()->time) {
      oldest = &ring;
    }
  }
  if (oldest == nullptr) return false;
  record = *oldest->front();
  oldest->pop();
  return true;
}

template class SessionRings<PacketTrace>;
template class SessionRings<CapturedFrame>;

void SessionList::capture(std::size_t worker, PortIndex port, std::span<rte_mbuf* const> frames,
                          bool is_outgoing) const {
  for (const auto& session : captures) {
    for (const rte_mbuf* frame : frames) {
      if (!session->wants(port, *frame, is_outgoing)) continue;
      session->report(worker, [&](CapturedFrame& record) {
        record.port = port;
        record.is_outgoing = is_outgoing;
        record.length = frame->pkt_len;
        const auto size = std::min<std::uint32_t>(record.length, sizeof record.octets);
        // The read copies only a frame that lies in several buffers.
        const void* octets = rte_pktmbuf_read(frame, 0, size, record.octets.data());
        std::memmove(record.octets.data(), octets, size);
      });
    }
  }
}

IndexSet SessionList::tracing(PortIndex port, const rte_mbuf& frame) const {
  IndexSet wanting;
  for (std::size_t i = 0; i < traces.size(); ++i) {
    wanting.insert_if(traces[i]->wants(port, frame, false), i);
  }
  return wanting;
}

void SessionList::report(std::size_t worker, IndexSet tracing, const PacketTrace& trace) const {
  for (const std::size_t i : tracing) {
    traces[i]->report(worker, [&](PacketTrace& record) { record = trace; });
  }
}

template <class Record>
std::shared_ptr<TraceSession<Record>> TraceSessions::start(
    std::vector<std::shared_ptr<SessionRings<Record>>> SessionList::* kind,
    const TraceRequest& request) {
  if (list_.traces.size() + list_.captures.size() == Inspector::kMaxSessions) return nullptr;
  const auto rings = std::make_shared<SessionRings<Record>>(request, workers_);
  (list_.*kind).push_back(rings);
  publish();
  return {rings.get(), [weak = weak_from_this(), kind, rings](const TraceSession<Record>*) {
            if (const auto sessions = weak.lock()) {
              std::erase(sessions->list_.*kind, rings);
              sessions->publish();
            }
          }};
}

std::shared_ptr<TraceSession<PacketTrace>> TraceSessions::trace(const TraceRequest& request) {
  return start(&SessionList::traces, request);
}

std::shared_ptr<TraceSession<CapturedFrame>> TraceSessions::capture(const TraceRequest& request) {
  return start(&SessionList::captures, request);
}

void TraceSessions::publish() {
  const bool is_empty = list_.traces.empty() && list_.captures.empty();
  rcu_.retire(
      published_.exchange(0, is_empty ? nullptr : std::make_shared<const SessionList>(list_)));
}

}  // namespace headway
