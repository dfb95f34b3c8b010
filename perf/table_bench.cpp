// What a large table costs a whole headwayd: the time and memory to load it over BGP, and the time
// that one more UPDATE takes. A time ends when a packet comes out of its memif port on the new
// path.
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "figures.hpp"
#include "headend.hpp"
#include "memif_link.hpp"
#include "support/packets.hpp"
#include "updates.hpp"

namespace headway::perf {
namespace {

/// It sorts behind all others, and so is compiled last.
constexpr std::uint32_t kLastPolicy = 1'000'000;

template <class Step>
double seconds_of(Step step) {
  const auto start = std::chrono::steady_clock::now();
  step();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

class Probed {
 public:
  /// Each returns once all of it forwards and is on disk, with the seconds that it took to forward.
  double load_policies(std::uint32_t count) {
    bgp::Writer updates;
    for (std::uint32_t i = 0; i < count; ++i) updates.append(scheduled_policy(i, sid_));
    return load(updates.append(scheduled_policy(kLastPolicy, sid_)), "192.0.2.0", "paths",
                count + 1);
  }

  double load_routes(std::uint32_t count) {
    const Prefix last = test::prefix("198.51.100.0/24");
    return load(bgp::Writer()
                    .append(full_table(count))
                    .append(colored_routes({&last, 1}, policy_key(kLastPolicy))),
                "198.51.100.0", "routes", count + 1);
  }

  /// The seconds from an UPDATE of a policy to its first packet on the new path.
  double change_path() {
    ++sid_.octets.back();
    const bgp::Bytes update = scheduled_policy(kLastPolicy, sid_);
    const test::Bytes frame = test::make_frame({test::address("192.0.2.0")});
    const double seconds = seconds_of([&] {
      headend_.tell(update);
      // It has to sleep, because it shares its CPU with the control thread.
      wait_for([&] { return comes_out(frame); }, "the new path", std::chrono::microseconds(20));
    });
    wait_until_saved();
    return seconds;
  }

  double mebibytes() const { return headend_.resident_mebibytes(); }

 private:
  double load(bgp::ByteView updates, const char* destination, const char* kind,
              std::uint32_t count) {
    const test::Bytes frame = test::make_frame({test::address(destination)});
    const double seconds = seconds_of([&] {
      headend_.tell(updates);
      wait_for([&] { return comes_out(frame); }, "the table");
    });
    if (headend_.show("bgp").at("peers").at(0).at(kind) != count) {
      throw std::runtime_error("some of the table was not taken");
    }
    wait_until_saved();
    return seconds;
  }

  void wait_until_saved() const {
    wait_for([this] { return headend_.show("status").at("state").at("unsaved") == 0; },
             "the state");
  }

  /// Sends the frame, and returns whether it or an earlier one comes out towards `sid_`.
  bool comes_out(const test::Bytes& frame) {
    bool found = false;
    const auto look = [&](MemifLink::Frame out) {
      found |=
          has_srh(out) && std::ranges::equal(out.subspan(38, 16), sid_.octets) &&
          std::ranges::equal(out.last(frame.size() - 30).first(4), std::span(frame).subspan(30, 4));
    };
    link_.send(frame, 1);
    const auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(5);
    while (!found && std::chrono::steady_clock::now() < patience) link_.receive(look);
    return found;
  }

  Headend headend_{memif_in,
                   {cpus().worker},
                   fmt::format("[[steer]]\nprefix = '192.0.2.0/24'\ncolor = {}\nendpoint = '{}'",
                               policy_key(kLastPolicy).color, policy_key(kLastPolicy).endpoint)};
  MemifLink link_{headend_.folder() / "memif"};
  Ipv6Address sid_ = test::sid("fc00:0:1::");
};

struct LoadCost {
  /// With ten routes for each policy.
  explicit LoadCost(std::uint32_t policies) {
    Probed headend;
    const double empty = headend.mebibytes();
    policy_seconds = headend.load_policies(policies);
    route_seconds = headend.load_routes(10 * policies);
    resident = headend.mebibytes();
    growth = resident - empty;
  }

  double policy_seconds;
  double route_seconds;
  double resident;
  double growth;
};

void load_against_a_tenth(benchmark::State& state) {
  const auto policies = static_cast<std::uint32_t>(state.range(0));
  Comparison policy_seconds;
  Comparison route_seconds;
  Comparison growth;
  while (state.KeepRunning()) {
    const LoadCost tenth(policies / 10);
    const LoadCost whole(policies);
    policy_seconds.add(whole.policy_seconds, tenth.policy_seconds);
    route_seconds.add(whole.route_seconds, tenth.route_seconds);
    growth.add(whole.growth, tenth.growth);
    state.counters["resident_mib"] = whole.resident;
  }
  policy_seconds.report(state, "policies_s");
  route_seconds.report(state, "routes_s");
  growth.report(state, "growth_mib");
}

double median_change_microseconds(std::uint32_t policies, std::uint32_t routes) {
  Probed headend;
  headend.load_policies(policies);
  headend.load_routes(routes);
  std::vector<double> times(51);
  for (double& time : times) time = 1e6 * headend.change_path();
  return median(times);
}

void update_against_100_policies(benchmark::State& state) {
  const auto policies = static_cast<std::uint32_t>(state.range(0));
  Comparison microseconds;
  while (state.KeepRunning()) {
    const double small = median_change_microseconds(100, 0);
    microseconds.add(median_change_microseconds(policies, 10 * policies), small);
  }
  microseconds.report(state, "us");
}

BENCHMARK(load_against_a_tenth)->Iterations(7)->Arg(100'000);
BENCHMARK(update_against_100_policies)->Iterations(1)->Arg(100'000);

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) { return headway::perf::run_benchmarks(argc, argv); }
