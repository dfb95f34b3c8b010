#include <gmock/gmock.h>

#include <random>

#include "compile/policy/timeline_builder.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr SidStructure kNode{43, 32, 16, 0, 80};
constexpr SidStructure kAdjacency{52, 32, 16, 16, 64};
constexpr SidStructure kClassic{1, 32, 16, 0, 0};
constexpr SidStructure kDecapsulation{20, 32, 16, 16, 0};

using Signaled = std::vector<std::pair<std::string, std::optional<SidStructure>>>;

std::string packed(const Signaled& sids, const Headend& headend = {}) {
  SegmentList list;
  for (const auto& [text, structure] : sids) {
    list.segments.push_back(sid(text));
    if (structure) list.structures[sid(text)] = *structure;
  }
  const Encapsulation built = build_encapsulation(headend, {}, list, 0);
  const auto entries = std::span(built.headers.segments).first(built.shape.segments);
  return joined(std::vector(entries.rbegin(), entries.rend()), " ");
}

TEST(Packing, FollowsTheSignaledStructure) {
  const Signaled two = {{"fc00:0:1::", kNode}, {"fc00:0:2::", kNode}};
  const auto then = [&](const Signaled& more) {
    Signaled all = two;
    all.insert(all.end(), more.begin(), more.end());
    return packed(all);
  };
  EXPECT_EQ(then({}), "fc00:0:1:2::");
  EXPECT_EQ(then({{"fc00:0:3:e1::", kAdjacency}, {"fc00:0:4::", kNode}}), "fc00:0:1:2:3:e1:4:0");
  EXPECT_EQ(
      then({{"fc00:0:3:e1::", kAdjacency}, {"fc00:0:4::", kNode}, {"fc00:0:5:e1::", kAdjacency}}),
      "fc00:0:1:2:3:e1:4:0 fc00:0:5:e1::");
  EXPECT_EQ(then({{"fc00:1:3::", kNode}, {"fc00:1:4::", kNode}}), "fc00:0:1:2:: fc00:1:3:4::");
  EXPECT_EQ(then({{"fc00:0:0:3::", SidStructure{43, 48, 16, 0, 64}}}), "fc00:0:1:2:: fc00:0:0:3::");

  // One SID without the flavor may end a container, and nothing follows it there.
  EXPECT_EQ(then({{"fc00:0:3::", kClassic}, {"fc00:0:4::", kNode}}), "fc00:0:1:2:3:: fc00:0:4::");
  EXPECT_EQ(then({{"fc00:0:e:d6::", kDecapsulation}}), "fc00:0:1:2:e:d6::");
  EXPECT_EQ(then({{"fc00:0:e:d6::", SidStructure{64, 32, 16, 16, 64}}, {"fc00:0:4::", kNode}}),
            "fc00:0:1:2:e:d6:: fc00:0:4::");
  EXPECT_EQ(packed({{"fc00:0:1::", kClassic}, {"fc00:0:2::", kNode}}), "fc00:0:1:: fc00:0:2::");
}

TEST(Packing, LeavesAloneASidThatItCouldChange) {
  const Signaled cases = {
      {"fc00:0:2::", std::nullopt},
      {"fc00:0:2::1", kNode},
      {"fc00:0:2::1", kClassic},
      {"fc00::", kNode},
      {"fc00:0:2::", SidStructure{43, 32, 16, 0, 0}},
      {"fc00:0:2::", SidStructure{43, 0, 48, 0, 80}},
      {"fc00:0:2::", SidStructure{43, 32, 0, 0, 96}},
      {"fc00:0:2::", SidStructure{20, 32, 16, 200, 0}},
  };
  for (const auto& second : cases) {
    EXPECT_EQ(packed({{"fc00:0:1::", kNode}, second}), "fc00:0:1:: " + second.first);
  }
}

TEST(Packing, TakesTheConfiguredStructureWhereNoneIsSignaled) {
  Headend headend;
  headend.formats[prefix("fc00::/32")] = {};
  headend.formats[prefix("fc00:0:3:e000::/52")] = {.function = 16};
  headend.formats[prefix("fc00:0:9::/48")] = {.next_csid = false};
  const auto of = [&](std::initializer_list<const char*> sids) {
    Signaled list;
    for (const char* text : sids) list.emplace_back(text, std::nullopt);
    return packed(list, headend);
  };
  EXPECT_EQ(of({"fc00:0:1::", "fc00:0:3:e001::", "fc00:0:e:d6::", "fc00:0:2::"}),
            "fc00:0:1:3:e001:e:d6:0 fc00:0:2::");
  EXPECT_EQ(of({"fc00:0:1::", "fc00:0:9::", "fc00:0:2::", "fc01:0:1::"}),
            "fc00:0:1:9:: fc00:0:2:: fc01:0:1::");
  EXPECT_EQ(packed({{"fc00:0:1::", kClassic}, {"fc00:0:2::", {}}}, headend),
            "fc00:0:1:: fc00:0:2::");
  headend.compress = false;
  EXPECT_EQ(of({"fc00:0:1::", "fc00:0:2::"}), "fc00:0:1:: fc00:0:2::");
}

/// The SIDs that a packet meets, when each in fc00::/32 is a node that shifts 16 bits.
std::vector<std::string> trace(const Bytes& frame) {
  std::vector<std::string> visited;
  Bytes destination(frame.begin() + 38, frame.begin() + 54);
  for (std::size_t left = frame[20] == 43 ? frame[57] : 0;;) {
    const bool shifts = destination[1] == 0;
    Bytes active = destination;
    if (shifts) std::fill(active.begin() + 6, active.end(), 0);
    visited.push_back(to_string(IpAddress::of(active)));
    if (active != destination) {
      destination.erase(destination.begin() + 4, destination.begin() + 6);
      destination.resize(16);
    } else if (left-- == 0) {
      return visited;
    } else {
      std::copy_n(&frame.at(62 + 16 * left), 16, destination.begin());
    }
  }
}

TEST(Packing, KeepsTheJourneyOfAnyListInEitherFormWithOrWithoutAServiceSid) {
  Rig rig("[[sid_structure]]\nprefix = \"fc00::/32\"");
  std::mt19937 random(1);
  const auto any_sid = [&] {
    return fmt::format("fc00:{}:{}::", random() % 5 == 0 ? 1 : 0, 1 + random() % 3);
  };
  const PolicyKey key{1, address("2001:db8:e::1")};
  for (int round = 0; round < 2000; ++round) {
    std::vector<std::string> expected = {"fc00:0:1::"};
    for (std::size_t more = random() % kMaxSegments; more > 0; --more) {
      expected.push_back(any_sid());
    }
    SegmentList list;
    std::ranges::transform(expected, std::back_inserter(list.segments), sid);
    SteerRule rule{key};
    if (const std::string last = any_sid(); random() % 2 == 0) {
      rule.service_sid = sid(last);
      if (last != expected.back()) expected.push_back(last);
    }
    const bool is_reduced = random() % 2 == 0;
    rig.model.policies.set(key, make_candidate(1, {.lists = {list}}));
    rig.model.policies.set_options(
        key, Origin::kConfig, {is_reduced ? Encap::kReduced : Encap::kFull, random() % 4 != 0});
    rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:9::/48"), rule);
    rig.compile();

    const Bytes frame = rig.send(ipv6_flow()).frame;
    ASSERT_EQ(trace(frame), expected);
    const std::size_t entries = frame[20] == 43 ? frame[58] + 1U : 0;
    const std::size_t left = entries != 0 ? frame[57] : 0;
    ASSERT_EQ(entries, is_reduced ? left : left + 1);
    ASSERT_EQ(frame.size(),
              make_frame(ipv6_flow()).size() + 40 + (entries != 0 ? 8 + 16 * entries : 0));
    ASSERT_EQ(frame[entries != 0 ? 54 : 20], 41);
  }
}

}  // namespace
}  // namespace headway::test
