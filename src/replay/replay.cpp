#include "replay/replay.hpp"

#include "packet/vlan.hpp"
#include "ports/eal.hpp"
#include "ports/pool.hpp"
#include "stages/pipeline.hpp"
#include "stages/totals.hpp"

namespace headway {
namespace {

constexpr BufferKind kJumboBuffers{.is_jumbo = true};
/// What the pipeline keeps, the pool's cache, and one packet's fragments.
constexpr std::size_t kReplayBuffers = Pipeline::kKeptBuffers + 1024;
constexpr std::size_t kDpdksOwn = 32U << 20;
/// Longer than anything waits or idles. It keeps a wild timestamp from wrapping the steady clock.
constexpr Duration kLongestPause = 30 * 24h;
/// Held packets leave at their time to within this.
constexpr Duration kHoldStep = 50us;

/// libpcap passes on whatever a damaged file has for the fraction.
Instant instant_of(Timestamp time) {
  return from_unix_time(static_cast<std::uint64_t>(time.seconds)) +
         std::clamp<Duration>(Duration(time.nanoseconds), 0s, 1s - 1ns);
}

}  // namespace

struct Replay::State {
  explicit State(DataplaneSettings initial) : settings(std::move(initial)) {}

  void receive(std::span<const std::uint8_t> frame, PortIndex port);
  PortIndex untag(rte_mbuf& buffer, PortIndex port) const;
  void resume(Duration later);
  /// Lets up to `left` pass while packets are held, and returns the rest.
  Duration run_hold_queue(Duration left);
  void dispatch();
  void send(rte_mbuf& buffer, PortIndex port);

  DataplaneSettings settings;
  Eal eal{{}, {}, kReplayBuffers* kJumboBuffers.octets() + kDpdksOwn};
  BufferPool pool = create_pool(kJumboBuffers, kReplayBuffers);
  Rcu rcu{1};
  WorkerStates states{1, settings.flows_per_worker};
  Totals totals{states, [](PortIndex) { return DeviceLosses{}; }};
  WorkerCounters& counters = states[0].counters;
  RequestQueue requests;
  Fib fib{rcu, totals};
  Pipeline pipeline{settings, fib, states, 0, requests, *pool};
  Burst burst{};
  Timestamp time;
  CaptureWriter* output = nullptr;
};

void Replay::State::receive(std::span<const std::uint8_t> frame, PortIndex port) {
  rte_mbuf* buffer = rte_pktmbuf_alloc(pool.get());
  if (buffer == nullptr) throw std::bad_alloc();
  if (frame.size() > rte_pktmbuf_tailroom(buffer)) {
    counters.received[port].add();
    counters[Drop::kFrameOversized].add();
    return rte_pktmbuf_free(buffer);
  }
  std::ranges::copy(frame, rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(frame.size())));
  burst.buffers[0] = buffer;
  burst.size = 1;
  burst.in_port = untag(*buffer, port);
  counters.received[burst.in_port].add();
  pipeline.process(burst);
  dispatch();
}

PortIndex Replay::State::untag(rte_mbuf& buffer, PortIndex port) const {
  const auto is_its_vlan = [&](const PortSettings& other) {
    return other.vlan != 0 && other.parent == port && other.vlan == vlan_of(buffer);
  };
  const auto owner = std::ranges::find_if(settings.ports, is_its_vlan);
  if (owner == settings.ports.end()) return port;
  strip_tag(buffer);
  return static_cast<PortIndex>(owner - settings.ports.begin());
}

void Replay::State::resume(Duration later) {
  burst.now.steady += later;
  while (pipeline.resume(burst)) dispatch();
}

Duration Replay::State::run_hold_queue(Duration left) {
  for (; pipeline.is_holding() && left > kHoldStep; left -= kHoldStep) {
    burst.now.wall += kHoldStep;
    time = {
        static_cast<decltype(time.seconds)>(to_unix_time(burst.now.wall)),
        static_cast<decltype(time.nanoseconds)>((burst.now.wall.time_since_epoch() % 1s).count())};
    resume(kHoldStep);
  }
  return left;
}

void Replay::State::dispatch() {
  counters[PacketEvent::kToLinux].add(burst.to_linux.size());
  for (const std::size_t i : IndexSet::first(burst.size) - burst.held) {
    // Fragments are a chain of whole frames.
    for (rte_mbuf* frame = burst.buffers[i]; frame != nullptr && burst.to_port.contains(i);
         frame = frame->next) {
      send(*frame, burst.packets[i].out_port);
    }
    rte_pktmbuf_free(burst.buffers[i]);
  }
}

void Replay::State::send(rte_mbuf& buffer, PortIndex port) {
  if (const std::uint16_t vlan = settings.ports[port].vlan;
      vlan != 0 && !insert_tag(buffer, vlan)) {
    return counters[Drop::kFrameOversized].add();
  }
  counters.sent[port].add();
  output->write(time, frame_of(buffer));
}

Replay::Replay(DataplaneSettings settings) : state_(std::make_unique<State>(std::move(settings))) {}

Replay::~Replay() = default;

Publisher& Replay::publisher() { return state_->fib; }

const Statistics& Replay::statistics() const { return state_->totals; }

void Replay::run(CaptureReader& input, PortIndex port, CaptureWriter& output,
                 const std::function<void(Instant)>& on_time) {
  State& state = *state_;
  state.output = &output;
  std::vector<std::uint8_t> frame;
  Instant previous;
  std::optional<Instant> latest;
  while (const auto time = input.next(frame)) {
    const Instant now = instant_of(*time);
    const Instant second = whole_seconds(now);
    if (second != whole_seconds(previous) || !latest) on_time(second);
    previous = now;
    // A capture may step back, and the steady clock may not.
    const Instant before = latest.value_or(second);
    latest = std::max(before, now);
    const Duration pause = state.run_hold_queue(std::min(*latest - before, kLongestPause));
    state.time = *time;
    state.burst.now.wall = now;
    state.resume(pause);
    state.receive(frame, port);
  }
  // What still waits has to be counted.
  state.run_hold_queue(kLongestPause);
  state.resume(std::max(NeighborQueue::kTimeout, Reassembler::kTimeout) + 1s);
  output.flush();
}

}  // namespace headway
