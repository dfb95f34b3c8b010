// Damping, best mode and its hysteresis.
#include "cats_fixture.hpp"

namespace headway::test {
namespace {

class ChoiceTest : public testing::Test {
 protected:
  void start(std::string_view options) {
    rig = std::make_unique<Rig>(fmt::format("[cats]\n{}\n", options) + site('a', 1) + site('b', 2));
  }

  void set(char letter, const Metadata& metadata) const { report(*rig, letter, metadata); }

  void wait(int seconds) const {
    for (int i = 0; i < seconds; ++i) rig->compiler.tick(kMonday);
    rig->compile();
  }

  /// Those that get any of some new flows.
  std::string takers() {
    port_ += 100;
    const auto taken = shares(place(*rig, port_, kMonday, 100));
    return std::string(taken.contains(kAlpha) ? "a" : "") + (taken.contains(kBeta) ? "b" : "");
  }

  double published_weight() const {
    return rig->compiler.vrf(kDefaultTable)
        .services()
        .services()
        .begin()
        ->second.service->pools.front()
        .weight;
  }

  std::unique_ptr<Rig> rig;

 private:
  std::uint16_t port_ = 0;
};

Metadata rated(std::uint32_t available, std::optional<std::uint64_t> delay,
               std::optional<std::uint32_t> preference = {}) {
  Metadata metadata = amount(available);
  metadata.preference = preference;
  if (delay) metadata.delay = {false, *delay};
  return metadata;
}

TEST_F(ChoiceTest, ASmallChangeWaitsAndALargeOneOrASumOfSmallOnesDoesNot) {
  start("");
  set('a', amount(1000));
  set('a', amount(1030));
  wait(4);
  set('a', amount(970));
  EXPECT_EQ(published_weight(), 1000);
  wait(1);
  EXPECT_EQ(published_weight(), 970);
  set('a', amount(940));
  EXPECT_EQ(published_weight(), 970);
  set('a', amount(910));
  EXPECT_EQ(published_weight(), 910);
}

TEST_F(ChoiceTest, RunningOutIsNeverASmallChange) {
  start("damping = 100");
  set('a', amount(1));
  set('b', amount(1));
  set('a', amount(0));
  EXPECT_EQ(takers(), "b");
}

TEST_F(ChoiceTest, BestGoesByPreferenceThenDelayThenWeightAndEqualsShare) {
  start("mode = \"best\"");
  EXPECT_EQ(takers(), "ab");
  set('a', rated(10, 500));
  set('b', rated(10, 500));
  EXPECT_EQ(takers(), "ab");
  set('b', rated(90, 500));
  EXPECT_EQ(takers(), "b");
  set('a', rated(10, 100));
  EXPECT_EQ(takers(), "a");
  set('b', rated(1, 900, 5));
  EXPECT_EQ(takers(), "b");
  set('b', rated(0, 900, 5));
  EXPECT_EQ(takers(), "a") << "the preferred site is full";
  set('a', rated(0, 100));
  EXPECT_EQ(takers(), "ab");
}

TEST_F(ChoiceTest, BestNeedsNoWeights) {
  start("mode = \"best\"");
  set('a', {.preference = 1});
  set('b', {.preference = 2});
  EXPECT_EQ(takers(), "b");
}

TEST_F(ChoiceTest, ASmallLeadHasToLastAndALargeOneWinsAtOnce) {
  start("mode = \"best\"");
  set('a', amount(100));
  set('b', amount(80));
  for (int round = 0; round < 3; ++round) {
    set('b', amount(115));
    wait(59);
    EXPECT_EQ(takers(), "a");
    set('b', amount(80));
  }
  set('b', amount(115));
  wait(60);
  EXPECT_EQ(takers(), "b");
  set('a', amount(150));
  EXPECT_EQ(takers(), "a");
}

TEST_F(ChoiceTest, TheOrderOfTheFirstReportsDoesNotDecideACloseRace) {
  for (const std::string order : {"ab", "ba"}) {
    start("mode = \"best\"");
    for (const char letter : order) set(letter, amount(letter == 'a' ? 100 : 101));
    EXPECT_EQ(takers(), "b");
  }
}

TEST_F(ChoiceTest, TheServiceSaysWhichMetricTypeCounts) {
  for (const auto& [type, expected] : {std::pair(0, "a"), {2, "b"}, {3, "ab"}}) {
    start(fmt::format("metric_type = {}", type));
    set('a',
        {.measures = {{Measure::Kind::kAvailable, 1}, {Measure::Kind::kAvailable, 0, false, 2}}});
    set('b',
        {.measures = {{Measure::Kind::kAvailable, 0}, {Measure::Kind::kAvailable, 1, false, 2}}});
    EXPECT_EQ(takers(), expected);
  }
}

TEST_F(ChoiceTest, OfTwoFormerEqualsNeitherIsTheIncumbent) {
  start("mode = \"best\"");
  set('a', amount(100));
  set('b', amount(100));
  set('a', amount(85));
  EXPECT_EQ(takers(), "b");
}

}  // namespace
}  // namespace headway::test
