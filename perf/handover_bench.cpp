// What probes and the hold queue cost a whole headwayd. This program is the far end of its memif
// port: it sends loopback probes back, and counts what is forwarded.
#include <nlohmann/json.hpp>

#include "base/system_clock.hpp"
#include "base/time_text.hpp"
#include "figures.hpp"
#include "headend.hpp"
#include "memif_link.hpp"
#include "support/rig.hpp"

namespace headway::perf {
namespace {

using Steady = std::chrono::steady_clock;

double seconds_since(Steady::time_point start) {
  return std::chrono::duration<double>(Steady::now() - start).count();
}

std::uint64_t event_count(const Headend& headend, const char* name) {
  return headend.show("counters").at("events").at(name);
}

/// Returns how many probes it has sent back. After its round trip, a probe's session is no longer
/// in the CPU's cache.
std::uint64_t echo_for(MemifLink& link, Steady::duration time) {
  constexpr std::size_t kOuterHeaders = OuterShape{3}.size();
  std::uint64_t echoed = 0;
  for (const auto end = Steady::now() + time; Steady::now() < end;) {
    echoed += link.echo(kOuterHeaders, 50ms);
  }
  return echoed;
}

/// Each of the policies has a list of three SIDs, which is probed every 100 ms. The worker sleeps
/// when it is idle, so the daemon's CPU time includes its polling and its waking up.
void probing(benchmark::State& state) {
  const auto lists = static_cast<std::uint32_t>(state.range(0));
  std::string config = "[probe]\ninterval = '100ms'\n";
  for (std::uint32_t i = 1; i <= lists; ++i) {
    config += fmt::format(
        "[[policy]]\ncolor = {0}\nendpoint = '2001:db8:e::1'\npath = [{{ segment_list = "
        "[{{ segments = ['fc00:0:1::', 'fc00:0:{0:x}:1::', 'fc00:0:e::'] }}] }}]\n",
        i);
  }
  const Headend headend(memif_in, {cpus().worker}, config, "sleep");
  MemifLink link(headend.folder() / "memif");
  const auto busy_seconds = [&] {
    return headend.show("status").at("busy_seconds").at(0).get<double>();
  };
  echo_for(link, 3s);

  std::vector<double> busy;
  std::vector<double> whole;
  std::vector<double> rates;
  while (state.KeepRunning()) {
    const auto start = Steady::now();
    const auto [busy_before, cpu_before] = std::pair(busy_seconds(), headend.cpu_seconds());
    const auto echoed = static_cast<double>(echo_for(link, 1s));
    busy.push_back(100 * (busy_seconds() - busy_before) / seconds_since(start));
    whole.push_back(100 * (headend.cpu_seconds() - cpu_before) / seconds_since(start));
    rates.push_back(echoed / seconds_since(start));
  }
  state.counters["percent_of_a_worker"] = median(busy);
  state.counters["daemon_percent_of_a_core"] = median(whole);
  state.counters["probes_a_second"] = median(rates);
  if (median(rates) < 9.5 * lists) state.SkipWithError("too few probes were sent");
  if (headend.show("status").at("alarms").dump().find("list_dead") != std::string::npos) {
    state.SkipWithError("a list has died");
  }
}

/// 1,500-octet packets go into a policy whose only path is gone for 50 ms of every 500.
void holding(benchmark::State& state) {
  constexpr double kPacketBits = 1500 * 8;
  const double rate = 1e6 * static_cast<double>(state.range(0)) / kPacketBits;
  const Headend headend(memif_in, {cpus().worker},
                        test::steered(fmt::format(
                            "handover = {{ hold = '50ms' }}\n[[policy.path]]\n"
                            "segment_list = [{{ segments = 'fc00:0:1::' }}]\n"
                            "schedule = {{ start = {}, duration = '450ms', every = '500ms' }}\n",
                            format_instant(whole_seconds(SystemClock().now().wall)))));
  MemifLink link(headend.folder() / "memif");
  test::Flow flow = test::ipv6_flow();
  flow.payload = 1500 - sizeof(Ipv6Header);
  const test::Bytes frame = test::make_frame(flow);

  std::uint64_t sent = 0;
  std::uint64_t returned = 0;
  std::uint64_t out_of_order = 0;
  const auto take = [&](MemifLink::Frame out) {
    // The link numbers its packets in the source port.
    const std::size_t ports = out.size() - flow.payload;
    out_of_order +=
        view<Be16>(&out[ports]).value() != static_cast<std::uint16_t>(++returned) ? 1U : 0U;
  };
  const auto start = Steady::now();
  for (int turn = 1; state.KeepRunning(); ++turn) {
    while (seconds_since(start) < turn * 0.5) {
      const auto due = static_cast<std::uint64_t>(seconds_since(start) * rate);
      if (due > sent) sent += link.send(frame, due - sent);
      link.receive(take);
    }
  }
  state.counters["mbit_a_second"] =
      static_cast<double>(sent) * kPacketBits / seconds_since(start) / 1e6;
  for (const auto end = Steady::now() + 200ms; Steady::now() < end;) link.receive(take);
  state.counters["sent"] = static_cast<double>(sent);
  state.counters["lost"] = static_cast<double>(sent - returned);
  state.counters["out_of_order"] = static_cast<double>(out_of_order);
  state.counters["held"] = static_cast<double>(event_count(headend, "handover_held"));
  state.counters["queue_full"] = static_cast<double>(event_count(headend, "hold_queue_full"));
}

BENCHMARK(probing)->Iterations(9)->Arg(10'000);
BENCHMARK(holding)->Iterations(20)->Arg(1000);

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) { return headway::perf::run_benchmarks(argc, argv); }
