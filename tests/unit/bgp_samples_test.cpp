// Messages that other programs made. They are not part of this repository: the tests look for them
// in the folder that HEADWAY_SAMPLES names, or else in shared/data beside the checkout.
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "bgp_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;

class Samples : public testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::is_directory(folder_)) GTEST_SKIP() << "no samples in " << folder_;
  }

  Bytes bytes(const std::string& name) const {
    std::string hex;
    std::ifstream(folder_ / (name + ".hex")) >> hex;
    if (hex.empty()) throw std::runtime_error("no sample " + name);
    return from_hex(hex);
  }

  bgp::Update update(const std::string& name) const {
    return TestSession().decode_message(bytes(name)).value();
  }

  CandidatePath path(const std::string& name) const {
    return update(name).path.value_or(bgp::DecodedPath{}).path;
  }

 private:
  const char* named_ = std::getenv("HEADWAY_SAMPLES");
  std::filesystem::path folder_ = named_ != nullptr ? named_ : HEADWAY_SOURCE_DIR "/../shared/data";
};

TEST_F(Samples, GobgpOpen) {
  const Bytes message = bytes("gobgp-3.10-open");
  const bgp::Open open = bgp::decode_open(std::span(message).subspan(bgp::kHeaderSize), {}).value();
  EXPECT_EQ(open.asn, 65000U);
  EXPECT_THAT(open.capabilities.families,
              ElementsAre(bgp::RouteFamily::kIpv6Unicast, bgp::RouteFamily::kIpv6SrPolicy));
}

TEST_F(Samples, GobgpWeightedListsAndTheirWithdrawal) {
  const bgp::Nlri nlri = bgp::PolicyNlri{{100, address("2001:db8:e::1")}, 1};
  EXPECT_EQ(update("gobgp-3.10-two-weighted-lists").announced.at(0).nlri, nlri);
  EXPECT_THAT(update("gobgp-3.10-two-weighted-lists").attributes.route_targets,
              ElementsAre(address("192.0.2.1")));
  EXPECT_EQ(path("gobgp-3.10-two-weighted-lists"),
            (CandidatePath{.name = "day",
                           .preference = 200,
                           .priority = 10,
                           .lists = {{3, {sid("fc00:0:1::"), sid("fc00:0:e:d6::")}},
                                     {1, {sid("fc00:0:2::"), sid("fc00:0:e:d6::")}}}}));
  EXPECT_EQ(update("gobgp-3.10-withdraw").withdrawn, std::vector{nlri});
}

TEST_F(Samples, GobgpBindingSidAndStructure) {
  EXPECT_THAT(path("gobgp-3.10-binding-sid").binding_sids, ElementsAre(sid("fc00:0:a:b5::")));
  EXPECT_TRUE(path("gobgp-3.10-binding-sid").drop_upon_invalid);
  EXPECT_THAT(path("gobgp-3.10-sid-structure").lists.at(0).segments,
              ElementsAre(sid("fc00:0:1::")));
}

TEST_F(Samples, GobgpScheduleAndCsId) {
  EXPECT_THAT(path("gobgp-3.10-path-schedule").schedules,
              ElementsAre(Schedule{7,
                                   4'102'444'800,
                                   Schedule::Extent::kDuration,
                                   3600,
                                   {{86'400, Recurrence::Limit::kCount, 10}}}));
  EXPECT_THAT(path("gobgp-3.10-cs-id").services,
              ElementsAre(ServiceBinding{address("2001:db8:5e::1"),
                                         {address("fc00:0:e:d1::"), address("fc00:0:e:d2::")}}));
}

TEST_F(Samples, ExabgpEndOfRibAndAPathWithoutATarget) {
  EXPECT_EQ(update("exabgp-eor-v4").end_of_rib, bgp::RouteFamily::kIpv4SrPolicy);
  EXPECT_EQ(update("exabgp-eor-v6").end_of_rib, bgp::RouteFamily::kIpv6SrPolicy);
  EXPECT_THAT(update("exabgp-v6-type-b").malformed,
              testing::Optional(testing::HasSubstr("NO_ADVERTISE")));
}

}  // namespace
}  // namespace headway::test
