// Workers on threads of their own, while every kind of table is replaced. `scripts/sanitize thread`
// runs this under ThreadSanitizer.
#include <gmock/gmock.h>

#include <thread>

#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr std::uint16_t kLastGeneration = 3000;

/// By a policy, by a chain, by a service, and by a per-flow rule. All end in color 100.
constexpr std::array kAlwaysCarried = {"2001:db8:9::1", "198.51.100.1", "2001:db8:5e::1",
                                       "2001:db8:7::1"};

/// Each SID of the path ends in the number of the generation.
void publish_generation(Rig& rig, std::uint16_t generation) {
  const IpAddress endpoint = address("2001:db8:e::1");
  const auto numbered = [&](int node) {
    return sid(fmt::format("fc00:0:{}::{:x}", node, generation));
  };
  CandidatePath path{.lists = {{1, {numbered(1 + generation % 2), numbered(5), numbered(6)}}}};
  if (generation % 3 == 0) path.lists.push_back({2, {numbered(1), numbered(7), numbered(8)}});
  path.bind(
      {address("2001:db8:5e::1"),
       {address("fc00:0:d::1"), address(generation % 5 == 0 ? "fc00:0:d::2" : "fc00:0:d::3")}});
  Model& model = rig.model;
  model.policies.set({100, endpoint}, make_candidate(1, path));

  const std::uint32_t passing = 1 + generation % 7U;
  model.vrf(kDefaultTable)
      .steering.set(prefix("198.51.100.0/24"),
                    std::make_shared<const Steering>(Steering{
                        Origin::kSocket, {{endpoint, {{200 + passing}, {100}}, numbered(9)}}}));
  model.vrf(kDefaultTable)
      .flows.append({{.destination = prefix("2001:db8:7::/48"), .traffic = {17}},
                     {{100, endpoint}, numbered(9)}},
                    Origin::kSocket);
  model.kernel_rib.configure_neighbor(
      {address("2001:db8:21::2"), 1},
      MacAddress{{2, 0, 0, 0, 0, static_cast<std::uint8_t>(passing)}});
  // These come and go, so that slots are used again and prefix tables grow and shrink.
  const Prefix other =
      prefix(fmt::format("2001:db8:a:{:x}::/{}", generation % 500, 64 + generation % 4 * 16));
  const PolicyKey key{1000U + generation % 500, endpoint};
  if (generation / 500 % 2 == 0) {
    model.policies.set(key, make_candidate(1, {.lists = {{1, {numbered(2)}}}}));
    model.vrf(kDefaultTable).steering.set(other, SteerRule{key});
  } else {
    model.vrf(kDefaultTable).steering.erase(other);
    model.policies.erase(key, Origin::kConfig, 1);
  }
  rig.compile();
}

/// Nothing unless the frame has three SIDs of one generation.
std::optional<unsigned> generation_of(std::span<const std::uint8_t> frame) {
  if (frame[20] != 43 || frame[58] < 2) return std::nullopt;
  const auto ending = [&](std::size_t at) { return frame[at + 14] * 256U + frame[at + 15]; };
  const std::size_t first = 62 + 16U * frame[58];
  const bool is_whole = ending(38) == ending(first) && ending(first - 16) == ending(first) &&
                        ending(first - 32) == ending(first);
  return is_whole ? std::optional(ending(first)) : std::nullopt;
}

struct ReadingWorker {
  void run(Rig& rig, unsigned index, const std::atomic<unsigned>& published) {
    const Rcu::Reader reader = rig.rcu.reader(index);
    std::vector<Buffer> buffers(16);
    for (std::uint16_t round = 0; published != kLastGeneration; ++round) {
      Burst burst{};
      burst.now = {kMonday, SteadyTime(1s)};
      for (Buffer& buffer : buffers) {
        const std::size_t i = burst.size++;
        const std::string to =
            i < 12 ? kAlwaysCarried.at(i % 4) : fmt::format("2001:db8:a:{:x}::", (round + i) % 500);
        buffer.load(make_frame({address(to), static_cast<std::uint16_t>(round % 64 + i)}));
        burst.buffers.at(i) = buffer.mbuf();
      }
      if (round % 8 == 0) reader.go_online();
      const unsigned oldest = published;
      rig.pipelines[index].process(burst);
      reader.report_quiescent();
      if (round % 8 == 7) reader.go_offline();
      for (std::size_t i = 0; i < 12; ++i) {
        if (!burst.to_port.contains(i) || generation_of(buffers[i].frame()) < oldest) ++wrong;
      }
      ++bursts;
    }
    reader.go_offline();
  }

  std::atomic<std::uint64_t> bursts = 0;
  std::uint64_t wrong = 0;
};

TEST(Publication, GivesWorkersWholeAndCurrentPathsDuringContinuousUpdates) {
  Rig rig("[dataplane]\nworkers = [0, 1]\nflows = 4096\n" + steered("encap = 'full'"));
  publish_generation(rig, 1);
  std::atomic<unsigned> published = 1;
  std::array<ReadingWorker, 2> workers;
  {
    const std::jthread first([&] { workers[0].run(rig, 0, published); });
    const std::jthread second([&] { workers[1].run(rig, 1, published); });
    for (std::uint16_t generation = 2; generation <= kLastGeneration; ++generation) {
      while (std::min(workers[0].bursts.load(), workers[1].bursts.load()) < generation) {
        std::this_thread::yield();
      }
      publish_generation(rig, generation);
      published = generation;
      FlowScan scan{.steady_time = SteadyTime(1s)};
      std::vector<LiveFlow> flows;
      while (generation % 50 == 0 && rig.counters.list_flows(scan, flows)) continue;
    }
  }
  EXPECT_EQ(workers[0].wrong + workers[1].wrong, 0U);
  rig.fib.reclaim();
  EXPECT_EQ(rig.rcu.waiting(), 0U);
}

}  // namespace
}  // namespace headway::test
