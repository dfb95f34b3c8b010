// The TSC ticks that Pipeline::process takes for a packet, against the floor or another workload.
// Receiving and sending are not included. The time columns mean nothing: they include writing the
// packets.
#include "base/system_clock.hpp"
#include "cpu/compiled_for.hpp"
#include "figures.hpp"
#include "floor.hpp"
#include "headway/fib/path_mtu.hpp"
#include "packet/frame.hpp"
#include "ticks.hpp"
#include "workload.hpp"

namespace headway::perf {
namespace {

constexpr std::size_t kRoundsPerTurn = 1000;
constexpr int kTurns = 31;

std::uint32_t size_of(const benchmark::State& state) {
  return static_cast<std::uint32_t>(state.range(0));
}

/// The floor is always that of small IPv6 packets and three SIDs.
void against_floor(benchmark::State& state, Work work,
                   std::optional<Instructions> instructions = {}) {
  if (instructions > choose_instructions()) {
    return state.SkipWithError("this CPU lacks the instructions");
  }
  Workload workload(work, size_of(state), instructions);
  Floor floor(size_of(state));
  Packets packets(Work::kIpv6, size_of(state));
  Comparison ticks;
  while (state.KeepRunning()) {
    const double least =
        packets.measure([&](Burst& burst) { floor.process(burst); }, kRoundsPerTurn);
    ticks.add(workload.measure(kRoundsPerTurn), least);
  }
  ticks.report(state, "ticks");
}

void compare(benchmark::State& state, Workload& workload, Workload& baseline) {
  Comparison ticks;
  while (state.KeepRunning()) {
    const double base = baseline.measure(kRoundsPerTurn);
    ticks.add(workload.measure(kRoundsPerTurn), base);
  }
  ticks.report(state, "ticks");
}

void scheduled_against_none(benchmark::State& state) {
  Workload scheduled(Work::kScheduled, size_of(state));
  Workload plain(Work::kIpv6, size_of(state));
  compare(state, scheduled, plain);
}

/// Only packets from a core port are searched for replies. What the probes themselves cost is in
/// handover_bench.
void guarded_against_scheduled(benchmark::State& state, PortIndex from) {
  Workload guarded(Work::kGuarded, size_of(state));
  Workload scheduled(Work::kScheduled, size_of(state));
  guarded.packets.come_by(from);
  scheduled.packets.come_by(from);
  compare(state, guarded, scheduled);
}

/// A path MTU that was learned for some other destination should cost large packets only a lookup.
void learned_mtu_against_none(benchmark::State& state) {
  Workload learned(Work::kImix, size_of(state));
  learned.rig.fib.assign(kDefaultTable, TableKind::kPathMtu, test::prefix("2001:db8:ffff::1/128"),
                         PathMtu{1300}.result());
  Workload plain(Work::kImix, size_of(state));
  compare(state, learned, plain);
}

void services_against_32768_policies(benchmark::State& state) {
  Workload services(Work::kService, size_of(state));
  Workload policies(Work::kIpv6, 32'768);
  compare(state, services, policies);

  FlowScan scan{SystemClock().now().steady};
  while (services.rig.counters.count_flows(scan)) continue;
  std::uint64_t live = 0;
  for (const auto& [instance, flows] : scan.flows) live += flows;
  state.counters["live_flows"] = static_cast<double>(live);
  if (live < 1'000'000) state.SkipWithError("fewer than a million flows are live");
}

/// Every policy gets a better path, which opens in the same second of the real clock. A packet is
/// late if its burst began in that second or after, and it took the old path.
void switch_together(benchmark::State& state) {
  const std::uint32_t policies = size_of(state);
  Workload workload(Work::kIpv6, policies);
  const auto now = [] { return SystemClock().now().wall; };
  const Instant opening = whole_seconds(now()) + 2s + 1s * (policies / 25'000);
  const CandidatePath better{.preference = 200,
                             .schedules = {{1, opening, 600s}},
                             .lists = {{1, std::vector(3, test::sid("fc00:0:2::"))}}};
  for (std::uint32_t i = 0; i < policies; ++i) {
    workload.rig.model.policies.set({i + 1, test::address("2001:db8:e::1")},
                                    test::make_candidate(2, better));
  }
  workload.rig.compile(now());

  std::uint64_t ticks = 0;
  std::uint64_t on_old = 0;
  std::uint64_t late = 0;
  std::uint64_t early = 0;
  const auto judge = [&](Burst& burst) {
    const bool was_open = now() >= opening;
    ticks += ticks_of([&] { workload.process(burst); });
    const bool is_open = now() >= opening;
    for (const rte_mbuf* buffer : burst.buffers) {
      const auto& outer = view<Ipv6Header>(&frame_of(*buffer)[sizeof(EthernetHeader)]);
      const bool is_new = outer.destination == better.lists.front().segments.front();
      on_old += is_new ? 0 : 1;
      late += was_open && !is_new ? 1 : 0;
      early += !is_open && is_new ? 1 : 0;
    }
  };
  const std::size_t rounds_for_all = policies / Packets::kPerRound + 1;
  workload.packets.go_in_order(true);
  while (state.KeepRunning()) {
    while (now() < opening) workload.packets.measure(judge, 1);
    for (const char* pass : {"ticks_first", "ticks_then"}) {
      ticks = 0;
      workload.packets.measure(judge, rounds_for_all);
      state.counters[pass] =
          static_cast<double>(ticks) / static_cast<double>(rounds_for_all * Packets::kPerRound);
    }
  }
  state.counters["late"] = static_cast<double>(late);
  if (late != 0 || early != 0) state.SkipWithError("packets took the wrong path");
  if (on_old < policies) {
    state.SkipWithError("the switch came before every policy had had a packet");
  }
}

void at_three_sizes(benchmark::internal::Benchmark* added) {
  added->Iterations(kTurns)->Arg(1)->Arg(1024)->Arg(32'768);
}

BENCHMARK_CAPTURE(against_floor, ipv6, Work::kIpv6)
    ->Apply(at_three_sizes)
    ->Arg(32)
    ->Arg(4096)
    ->Arg(131'072);
BENCHMARK_CAPTURE(against_floor, ipv6_avx2, Work::kIpv6, Instructions::kAvx2)
    ->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, ipv6_sse4, Work::kIpv6, Instructions::kSse4)
    ->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, ipv4, Work::kIpv4)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, eight_sids, Work::kEightSids)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, imix, Work::kImix)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, colored, Work::kColored)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, weighted, Work::kWeighted)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(against_floor, decapsulation, Work::kDecapsulation)->Apply(at_three_sizes);
BENCHMARK(scheduled_against_none)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(guarded_against_scheduled, access, 0)->Apply(at_three_sizes);
BENCHMARK_CAPTURE(guarded_against_scheduled, core, 2)->Apply(at_three_sizes);
BENCHMARK(learned_mtu_against_none)->Iterations(kTurns)->Arg(1024);
BENCHMARK(services_against_32768_policies)->Iterations(kTurns)->Arg(1)->Arg(1024);
BENCHMARK(switch_together)->Iterations(1)->Arg(100'000);

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) { return headway::perf::run_benchmarks(argc, argv); }
