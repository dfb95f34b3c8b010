// LpmTable against DPDK's rte_fib and rte_fib6, on the same prefixes and addresses.
#include <benchmark/benchmark.h>
#include <rte_eal.h>
#include <rte_fib.h>
#include <rte_fib6.h>

#include <random>

#include "bgp/wire/bytes.hpp"
#include "cpu/compiled_for.hpp"
#include "fib/lpm_table.hpp"
#include "support/packets.hpp"
#include "ticks.hpp"

namespace headway::perf {
namespace {

constexpr std::size_t kPrefixes = 32'768;
constexpr std::size_t kBatch = IndexSet::kCapacity;
using Batch = std::array<IpAddress, kBatch>;

class Ours {
 public:
  explicit Ours(Family /*family*/) {}

  void add(const Prefix& prefix) { table_.assign(prefix, FibResult(FibResult::Kind::kPolicy)); }

  std::uint64_t time_lookup(const Batch& batch, std::size_t& found) {
    std::array<AddressWords, kBatch> keys{};
    FibResults results;
    for (std::size_t i = 0; i < kBatch; ++i) keys[i] = AddressWords::of(batch[i].octets);
    return ticks_of([&] {
      found += table_.lookup(IndexSet::first(kBatch), keys, results, instructions_).size();
    });
  }

 private:
  Instructions instructions_ = choose_instructions();
  Rcu rcu_{1};
  LpmTable table_{rcu_};
};

class Dpdk {
 public:
  explicit Dpdk(Family family) {
    rte_fib_conf ipv4{.type = RTE_FIB_DIR24_8, .default_nh = 0, .max_routes = 2 * kPrefixes};
    ipv4.dir24_8 = {RTE_FIB_DIR24_8_4B, 1U << 15};
    rte_fib6_conf ipv6{.type = RTE_FIB6_TRIE, .default_nh = 0, .max_routes = 2 * kPrefixes};
    ipv6.trie = {RTE_FIB6_TRIE_4B, 1U << 18};
    if (family == Family::kIpv4) ipv4_.reset(rte_fib_create("ipv4", SOCKET_ID_ANY, &ipv4));
    if (family == Family::kIpv6) ipv6_.reset(rte_fib6_create("ipv6", SOCKET_ID_ANY, &ipv6));
    if (!ipv4_ && !ipv6_) throw std::bad_alloc();
  }

  void add(const Prefix& prefix) {
    if (ipv4_) rte_fib_add(ipv4_.get(), bgp::Reader(prefix.address.octets).u32(), prefix.length, 1);
    if (ipv6_) rte_fib6_add(ipv6_.get(), prefix.address.octets.data(), prefix.length, 1);
  }

  std::uint64_t time_lookup(const Batch& batch, std::size_t& found) {
    std::array<std::uint32_t, kBatch> numbers{};
    // NOLINTBEGIN(modernize-avoid-c-arrays): DPDK's parameter
    std::uint8_t octets[kBatch][16];
    std::array<std::uint64_t, kBatch> next_hops{};
    for (std::size_t i = 0; i < kBatch; ++i) {
      numbers[i] = bgp::Reader(batch[i].octets).u32();
      std::ranges::copy(batch[i].octets, octets[i]);
    }
    const std::uint64_t ticks = ticks_of([&] {
      if (ipv4_) rte_fib_lookup_bulk(ipv4_.get(), numbers.data(), next_hops.data(), kBatch);
      if (ipv6_) rte_fib6_lookup_bulk(ipv6_.get(), octets, next_hops.data(), kBatch);
    });
    // NOLINTEND(modernize-avoid-c-arrays)
    found += static_cast<std::size_t>(std::ranges::count(next_hops, 1));
    return ticks;
  }

 private:
  std::unique_ptr<rte_fib, void (*)(rte_fib*)> ipv4_{nullptr, rte_fib_free};
  std::unique_ptr<rte_fib6, void (*)(rte_fib6*)> ipv6_{nullptr, rte_fib6_free};
};

/// Random prefixes inside 2001:db8::/32 or anywhere in IPv4, whose lengths are the `lengths` that
/// end at /64 or /24.
template <class Table, Family kFamily>
void lookup(benchmark::State& state) {
  const auto lengths = static_cast<unsigned>(state.range(0));
  std::mt19937 random(lengths);
  std::vector<IpAddress> addresses(
      kPrefixes, test::address(kFamily == Family::kIpv4 ? "0.0.0.0" : "2001:db8::"));
  Table table(kFamily);
  for (IpAddress& address : addresses) {
    const auto octets = std::span(address.octets).subspan(kFamily == Family::kIpv4 ? 0 : 4, 4);
    for (std::uint8_t& octet : octets) octet = static_cast<std::uint8_t>(random());
    const auto length = (kFamily == Family::kIpv4 ? 24 : 64) - random() % lengths;
    table.add(Prefix::covering(address, static_cast<std::uint8_t>(length)));
  }

  std::uint64_t ticks = 0;
  std::size_t found = 0;
  std::size_t lookups = 0;
  while (state.KeepRunning()) {
    Batch batch;
    for (IpAddress& address : batch) address = addresses[random() % kPrefixes];
    ticks += table.time_lookup(batch, found);
    lookups += kBatch;
  }
  if (found != lookups) state.SkipWithError("some addresses were not found");
  state.counters["ticks/lookup"] = static_cast<double>(ticks) / static_cast<double>(lookups);
  const std::uint64_t default_route = ticks_of([&] { table.add({{kFamily, {}}, 0}); });
  state.counters["ticks/default_route"] = static_cast<double>(default_route);
}

void by_lengths(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("lengths")->Arg(1)->Arg(4)->Arg(8)->Iterations(50'000);
}

BENCHMARK(lookup<Ours, Family::kIpv6>)->Apply(by_lengths);
BENCHMARK(lookup<Dpdk, Family::kIpv6>)->Apply(by_lengths);
BENCHMARK(lookup<Ours, Family::kIpv4>)->Apply(by_lengths);
BENCHMARK(lookup<Dpdk, Family::kIpv4>)->Apply(by_lengths);

}  // namespace
}  // namespace headway::perf

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  std::vector<std::string> words = {"bench",       "--no-huge",      "--no-pci",
                                    "--no-shconf", "--no-telemetry", "--log-level=*:error",
                                    "-m512"};
  std::vector<char*> arguments(words.size());
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  if (rte_eal_init(static_cast<int>(arguments.size()), arguments.data()) < 0) return 1;
  benchmark::RunSpecifiedBenchmarks();
  return rte_eal_cleanup();
}
