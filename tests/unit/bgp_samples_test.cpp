// Messages that other programs made. They are not part of this repository: the tests look for them
// in the folder that HEADWAY_SAMPLES names, or else in shared/data beside the checkout.
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "bgp_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;

bgp::Nlri policy(std::uint32_t distinguisher, std::uint32_t color, const char* endpoint) {
  return bgp::PolicyNlri{{color, address(endpoint)}, distinguisher};
}

SegmentList mpls(std::uint32_t weight, std::vector<std::uint32_t> labels) {
  return {.weight = weight, .unsupported = "it has MPLS segments", .labels = std::move(labels)};
}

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
    TestSession session;
    session.peer.accepts.missing_target = true;
    return session.decode_message(bytes(name)).value();
  }

  bgp::Nlri nlri(const std::string& name) const { return update(name).announced.at(0).nlri; }

  CandidatePath path(const std::string& name) const {
    return update(name).attributes.sr_policy.value_or(bgp::DecodedPath{}).path;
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

TEST_F(Samples, GobgpRoutesAndTargets) {
  std::uint32_t distinguisher = 0;
  for (const auto* name :
       {"two-weighted-lists", "binding-sid", "sid-structure", "path-schedule", "cs-id"}) {
    const std::string file = std::string("gobgp-3.10-") + name;
    EXPECT_EQ(nlri(file), policy(++distinguisher, 100, "2001:db8:e::1"));
    EXPECT_THAT(bgp::ipv4_route_targets(update(file).attributes.extended_communities),
                ElementsAre(address("192.0.2.1")));
  }
}

TEST_F(Samples, GobgpWeightedListsAndTheirWithdrawal) {
  EXPECT_EQ(path("gobgp-3.10-two-weighted-lists"),
            (CandidatePath{.name = "day",
                           .preference = 200,
                           .priority = 10,
                           .lists = {{3, {sid("fc00:0:1::"), sid("fc00:0:e:d6::")}},
                                     {1, {sid("fc00:0:2::"), sid("fc00:0:e:d6::")}}}}));
  EXPECT_EQ(update("gobgp-3.10-withdraw").withdrawn,
            std::vector{bgp::RouteId{policy(1, 100, "2001:db8:e::1")}});
}

TEST_F(Samples, GobgpBindingSidAndStructure) {
  EXPECT_THAT(path("gobgp-3.10-binding-sid").binding_sids, ElementsAre(sid("fc00:0:a:b5::")));
  EXPECT_TRUE(path("gobgp-3.10-binding-sid").drop_upon_invalid);
  const SegmentList list = path("gobgp-3.10-sid-structure").lists.at(0);
  EXPECT_THAT(list.segments, ElementsAre(sid("fc00:0:1::")));
  EXPECT_EQ(list.structures.at(sid("fc00:0:1::")), (SidStructure{1, 32, 16, 0, 80}));
}

TEST_F(Samples, GobgpScheduleAndCsId) {
  EXPECT_THAT(path("gobgp-3.10-path-schedule").schedules,
              ElementsAre(Schedule{7, from_unix_time(4'102'444'800), 3600s, {{86'400s, 10U}}}));
  EXPECT_THAT(path("gobgp-3.10-cs-id").services,
              ElementsAre(ServiceBinding{address("2001:db8:5e::1"),
                                         {address("fc00:0:e:d1::"), address("fc00:0:e:d2::")}}));
}

TEST_F(Samples, ExabgpEndOfRibAndAPathWithoutATarget) {
  EXPECT_EQ(update("exabgp-eor-v4").end_of_rib, bgp::RouteFamily::kIpv4SrPolicy);
  EXPECT_EQ(update("exabgp-eor-v6").end_of_rib, bgp::RouteFamily::kIpv6SrPolicy);
  EXPECT_THAT(TestSession().decode_message(bytes("exabgp-v6-type-b")).value().malformed,
              testing::Optional(testing::HasSubstr("NO_ADVERTISE")));
}

TEST_F(Samples, ExabgpMpls) {
  EXPECT_EQ(nlri("exabgp-v4-mpls-type-a"), policy(0, 100, "10.0.0.1"));
  EXPECT_EQ(path("exabgp-v4-mpls-type-a"),
            (CandidatePath{.lists = {mpls(1, {16001})}, .binding_label = 24000}));
  EXPECT_EQ(std::get<bgp::PolicyNlri>(nlri("exabgp-v4-mpls-two-lists")).policy,
            (PolicyKey{300, address("10.0.0.3")}));
  EXPECT_EQ(path("exabgp-v4-mpls-two-lists"),
            (CandidatePath{.preference = 300, .lists = {mpls(1, {16001}), mpls(2, {16002})}}));
}

TEST_F(Samples, ExabgpSrv6) {
  EXPECT_EQ(nlri("exabgp-v4-srv6-bsid-names"), policy(1, 200, "10.0.0.2"));
  const SegmentList list{.weight = 2,
                         .segments = {sid("fc00::1")},
                         .structures = {{sid("fc00::1"), {65, 32, 0, 16, 0}}}};
  EXPECT_EQ(path("exabgp-v4-srv6-bsid-names"), (CandidatePath{.name = "primary",
                                                              .policy_name = "my-policy",
                                                              .preference = 200,
                                                              .binding_sids = {sid("fc00::1")},
                                                              .lists = {list}}));
  EXPECT_EQ(std::get<bgp::PolicyNlri>(nlri("exabgp-v6-type-b")).policy,
            (PolicyKey{100, address("2001:db8::1")}));
  EXPECT_EQ(path("exabgp-v6-type-b"), (CandidatePath{.lists = {{1, {sid("2001:db8:1::1")}}}}));
}

TEST_F(Samples, GobmpFragments) {
  const auto routes = [&](bgp::RouteFamily family, const char* name) {
    return bgp::decode_nlri(family, bytes(name), false).value().routes;
  };
  EXPECT_THAT(routes(bgp::RouteFamily::kIpv4SrPolicy, "gobmp-nlri-v4"),
              ElementsAre(bgp::RouteId{policy(2, 99, "10.0.0.13")}));
  EXPECT_THAT(routes(bgp::RouteFamily::kIpv6SrPolicy, "gobmp-nlri-v6"),
              ElementsAre(bgp::RouteId{policy(6, 6, "2001:420:ffff:1013::1")}));
  EXPECT_EQ(bgp::decode_sr_policy(bytes("gobmp-tunnel-tlv-weights-1-3"), {}, {}).value().path,
            (CandidatePath{.preference = 68,
                           .lists = {mpls(1, {100010, 24001}), mpls(3, {100010, 24013})},
                           .binding_label = 900'000}));
}

TEST_F(Samples, GobgpPrefixSid) {
  constexpr std::uint16_t kEndDt4 = 19;
  const bgp::Update decoded =
      TestSession().decode(to_hex(bytes("gobgp-prefix-sid-attr-dt4"))).value();
  EXPECT_EQ(decoded.attributes.service_sid,
            (bgp::ServiceSid{sid("2001:0:5:3::"), {kEndDt4, 40, 24, 16, 0}, 16, 64}));
}

}  // namespace
}  // namespace headway::test
