// The rate of a whole headwayd, while BGP changes its policies and with two workers. Its port is in
// memory: it receives copies of 1,024 frames as fast as it can, one for each policy, and frees what
// it sends.
#include <fstream>
#include <nlohmann/json.hpp>
#include <thread>

#include "base/text.hpp"
#include "figures.hpp"
#include "headend.hpp"
#include "updates.hpp"
#include "workload.hpp"

namespace headway::perf {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t kPolicies = 1024;

void write_capture(const std::string& file) {
  bgp::Writer capture;
  capture.u32(0xa1b2'c3d4).u32(0x0002'0004).u64(0).u32(65'535).u32(1);
  for (std::uint32_t i = 0; i < kPolicies; ++i) {
    const test::Bytes frame = test::make_frame({prefix_of(i).address});
    capture.u64(0).u32(frame.size()).counted(4, frame);
  }
  std::ofstream(file) << std::string(capture.bytes().begin(), capture.bytes().end());
}

std::shared_ptr<Headend> start_loaded(const std::vector<unsigned>& workers,
                                      std::string_view idle = "poll") {
  const auto port = [&](const std::filesystem::path& folder) {
    write_capture(folder / "in.pcap");
    return "net_pcap0,infinite_rx=1," +
           joined(std::vector(workers.size(), "rx_pcap=" + (folder / "in.pcap").string()), ",");
  };
  std::string rules;
  bgp::Writer policies;
  for (std::uint32_t i = 0; i < kPolicies; ++i) {
    const PolicyKey key = policy_key(i);
    rules += fmt::format("[[steer]]\nprefix = '{}'\ncolor = {}\nendpoint = '{}'\n", prefix_of(i),
                         key.color, key.endpoint);
    policies.append(scheduled_policy(i, test::sid("fc00:0:1::")));
  }
  auto headend = std::make_shared<Headend>(port, workers, rules, idle);
  headend->tell(policies);
  wait_for(
      [&] {
        const Json state = headend->show("status").at("state");
        return state.at("records") == kPolicies && state.at("unsaved") == 0;
      },
      "the policies");
  return headend;
}

/// Counts from its making.
class Meter {
 public:
  explicit Meter(const Headend& headend) : headend_(headend), first_(read()) {}

  /// Throws if a packet has been dropped, or has left without its policy.
  double mpps() const {
    const Reading last = read();
    if (last.others != first_.others) {
      throw std::runtime_error("packets were lost or not encapsulated");
    }
    return static_cast<double>(last.encapsulated - first_.encapsulated) /
           std::chrono::duration<double, std::micro>(last.time - first_.time).count();
  }

 private:
  struct Reading {
    std::chrono::steady_clock::time_point time;
    std::uint64_t encapsulated;
    std::uint64_t others;
  };

  Reading read() const {
    const Json counters = headend_.show("counters");
    const Json& events = counters.at("events");
    Reading reading{std::chrono::steady_clock::now(), events.at("encapsulated"),
                    events.at("routed_plainly")};
    for (const Json& drops : counters.at("drops")) reading.others += drops.get<std::uint64_t>();
    return reading;
  }

  const Headend& headend_;
  Reading first_;
};

using Team = std::vector<std::shared_ptr<Headend>>;

double quiet_mpps(const Team& headends, std::chrono::milliseconds time) {
  std::vector<Meter> meters;
  meters.reserve(headends.size());
  for (const auto& headend : headends) meters.emplace_back(*headend);
  std::this_thread::sleep_for(time);
  double sum = 0;
  for (const Meter& meter : meters) sum += meter.mpps();
  return sum;
}

/// The machine's speed changes within the time that a start takes, so both teams are started first.
/// Each is frozen during the other's turns.
void take_turns(const Team& team, const Team& baseline, Comparison& mpps) {
  const auto freeze = [](const Team& headends, bool frozen) {
    for (const auto& headend : headends) headend->freeze(frozen);
  };
  const auto turn = [&](const Team& running, const Team& resting) {
    freeze(resting, true);
    freeze(running, false);
    return quiet_mpps(running, 100ms);
  };
  for (int i = 0; i < 15; ++i) {
    const double base = turn(baseline, team);
    mpps.add(turn(team, baseline), base);
  }
}

/// Each UPDATE gives one of the policies that carry the traffic another first SID.
void updates_against_quiet(benchmark::State& state) {
  constexpr int kMilliseconds = 500;
  const auto headend = start_loaded({cpus().worker});
  std::uint32_t sent = kPolicies;
  Ipv6Address first_sid = test::sid("fc00:0:2::");
  Comparison mpps;
  std::vector<double> rates;
  while (state.KeepRunning()) {
    const double quiet = quiet_mpps({headend}, kMilliseconds * 1ms);
    const Meter meter(*headend);
    const std::uint32_t before = sent;
    const auto start = std::chrono::steady_clock::now();
    for (int i = 1; i <= kMilliseconds; ++i) {
      for (auto left = state.range(0) / 1000; left > 0; --left, ++sent) {
        first_sid.octets.back() = static_cast<std::uint8_t>(sent / kPolicies);
        headend->tell(scheduled_policy(sent % kPolicies, first_sid));
      }
      std::this_thread::sleep_until(start + i * 1ms);
    }
    wait_for([&] { return headend->show("bgp").at("peers").at(0).at("updates") == sent; },
             "the UPDATEs");
    mpps.add(meter.mpps(), quiet);
    rates.push_back(
        (sent - before) /
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  mpps.report(state, "mpps");
  state.counters["updates_a_second"] = median(rates);
}

void two_workers_against_two_processes(benchmark::State& state) {
  const auto [first, second] = cpus();
  Comparison mpps;
  while (state.KeepRunning()) {
    take_turns({start_loaded({first, second})}, {start_loaded({first}), start_loaded({second})},
               mpps);
  }
  mpps.report(state, "mpps");
}

void sleep_against_poll(benchmark::State& state) {
  Comparison mpps;
  while (state.KeepRunning()) {
    take_turns({start_loaded({cpus().worker}, "sleep")}, {start_loaded({cpus().worker})}, mpps);
  }
  mpps.report(state, "mpps");
}

BENCHMARK(sleep_against_poll)->Iterations(5);
BENCHMARK(updates_against_quiet)->Iterations(11)->Arg(10'000);
BENCHMARK(two_workers_against_two_processes)->Iterations(5);

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) { return headway::perf::run_benchmarks(argc, argv); }
