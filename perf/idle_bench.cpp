// What an idle headwayd costs, and how long the first packet after a pause takes through it, in
// each mode of `idle`.
#include <random>
#include <thread>

#include "figures.hpp"
#include "headend.hpp"
#include "memif_link.hpp"
#include "support/rig.hpp"

namespace headway::perf {
namespace {

using namespace std::chrono_literals;
using Microseconds = std::chrono::duration<double, std::micro>;

/// Until it is back, encapsulated.
Microseconds round_trip(MemifLink& link, const test::Bytes& frame) {
  const auto start = std::chrono::steady_clock::now();
  bool is_back = false;
  link.send(frame, 1);
  while (!is_back) {
    link.receive([&](MemifLink::Frame out) { is_back = has_srh(out); });
    if (std::chrono::steady_clock::now() - start > 1s) {
      throw std::runtime_error("a packet was lost");
    }
  }
  return std::chrono::steady_clock::now() - start;
}

void idle(benchmark::State& state, std::string_view mode) {
  const Headend headend(memif_in, {cpus().worker},
                        test::steered("path = [{ segment_list = [{ segments = 'fc00:0:1::' }] }]"),
                        mode);
  MemifLink link(headend.folder() / "memif");
  const double before = headend.cpu_seconds();
  std::this_thread::sleep_for(5s);
  state.counters["percent_of_a_core"] = 100 * (headend.cpu_seconds() - before) / 5;

  const test::Bytes frame = test::make_frame(test::ipv6_flow());
  std::minstd_rand random{std::random_device{}()};
  std::vector<double> times;
  while (state.KeepRunning()) {
    // Long enough for the longest sleep, and at no fixed point in one.
    std::this_thread::sleep_for(std::chrono::microseconds(5000 + random() % 1000));
    times.push_back(round_trip(link, frame).count());
  }
  std::ranges::sort(times);
  state.counters["median_us"] = median(times);
  state.counters["p99_us"] = times.at(times.size() * 99 / 100);
}

BENCHMARK_CAPTURE(idle, sleep, "sleep")->Iterations(1000);
BENCHMARK_CAPTURE(idle, poll, "poll")->Iterations(1000);

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) { return headway::perf::run_benchmarks(argc, argv); }
