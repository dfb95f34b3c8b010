// The cost of Pipeline::process, the function that the workers run, on tables from the real
// compiler.
//
// Each round writes 256 fresh packets, as a NIC would, and then times four bursts of 64 with a
// clock reading for each. Receiving and sending are not included. Read the `ticks/packet` column:
// the time columns include writing the packets.
#include <benchmark/benchmark.h>

#include <cstring>
#include <random>

#include "base/system_clock.hpp"
#include "support/rig.hpp"
#include "ticks.hpp"

namespace headway::perf {
namespace {

using namespace test;

constexpr std::size_t kBuffers = 256;
constexpr std::size_t kOverhead = 48 + 3 * 16;

enum class Work : std::uint8_t { kIpv6, kIpv4, kScheduled, kService };

/// One /64, /24 or service address for each policy.
Prefix destination_of(Work work, std::uint32_t index) {
  static const Prefix kIpv4 = prefix("10.0.0.0/24");
  static const Prefix kIpv6 = prefix("2001:db8:9::/64");
  Prefix made = work == Work::kIpv4 ? kIpv4 : kIpv6;
  const std::size_t at = made.length / 8U - 2;
  made.address.octets.at(at) = static_cast<std::uint8_t>(index >> 8);
  made.address.octets.at(at + 1) = static_cast<std::uint8_t>(index);
  return made;
}

void add_policy(Model& model, Work work, std::uint32_t index, Instant now) {
  const Prefix destination = destination_of(work, index);
  CandidatePath path{.lists = {{1, {sid("fc00:0:1::"), sid("fc00:0:3::"), sid("fc00:0:e:d6::")}}}};
  const PolicyKey key{index + 1, address("2001:db8:e::1")};
  if (work == Work::kService) {
    path.services = {{destination.address, {}}};
    model.policies.set({key.color, address("2001:db8:e::2")}, make_candidate(1, path));
  } else {
    model.steering.set(destination, {key});
  }
  model.policies.set(key, make_candidate(1, path));
  if (work == Work::kScheduled) {
    path.preference = 200;
    path.schedules = {{1, now - index % 600, Schedule::Extent::kDuration, 300, Recurrence{600}}};
    model.policies.set(key, make_candidate(2, path));
  }
}

void pipeline(benchmark::State& state, Work work) {
  const auto policies = static_cast<std::uint32_t>(state.range(0));
  const SystemClock clock;
  Rig rig;
  for (std::uint32_t i = 0; i < policies; ++i) add_policy(rig.model, work, i, clock.now().wall);
  rig.compile(clock.now().wall);

  Bytes frame = make_frame({destination_of(work, 0).address});
  const std::size_t address_size = work == Work::kIpv4 ? 4 : 16;
  const std::size_t ports_offset = frame.size() - Flow{}.payload;
  std::vector<Buffer> buffers(kBuffers);
  std::mt19937 random(policies);
  Burst burst{};
  burst.size = kBurstSize;
  std::uint64_t ticks = 0;
  std::uint64_t packets = 0;

  while (state.KeepRunning()) {
    for (Buffer& buffer : buffers) {
      const IpAddress destination =
          destination_of(work, static_cast<std::uint32_t>(random() % policies)).address;
      std::memcpy(&frame[ports_offset - address_size], destination.octets.data(), address_size);
      // 256 flows for each destination.
      frame[ports_offset] = static_cast<std::uint8_t>(random());
      if (work == Work::kIpv4) fix_checksum(frame);
      buffer.load(frame);
    }
    ticks += ticks_of([&] {
      for (std::size_t first = 0; first < kBuffers; first += kBurstSize) {
        for (std::size_t i = 0; i < kBurstSize; ++i) burst.buffers[i] = buffers[first + i].mbuf();
        burst.now = clock.now();
        rig.pipelines.front().process(burst);
      }
    });
    packets += kBuffers;
  }

  const auto is_encapsulated = [&](Buffer& buffer) {
    return buffer.frame().size() == frame.size() + kOverhead &&
           buffer.frame()[20] == kProtocolRouting;
  };
  if (rig.counters.events(Event::kEncapsulated) != packets ||
      !std::ranges::all_of(buffers, is_encapsulated)) {
    state.SkipWithError("some packets were not encapsulated");
  }
  state.counters["ticks/packet"] = static_cast<double>(ticks) / static_cast<double>(packets);
}

BENCHMARK_CAPTURE(pipeline, ipv6, Work::kIpv6)->Arg(1)->Arg(1024)->Arg(32'768);
BENCHMARK_CAPTURE(pipeline, ipv6_scheduled, Work::kScheduled)->Arg(1)->Arg(1024)->Arg(32'768);
BENCHMARK_CAPTURE(pipeline, ipv4, Work::kIpv4)->Arg(1)->Arg(1024)->Arg(32'768);
BENCHMARK_CAPTURE(pipeline, service, Work::kService)->Arg(1)->Arg(1024);

}  // namespace
}  // namespace headway::perf

BENCHMARK_MAIN();
