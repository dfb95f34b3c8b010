#include <random>

#include "bgp_fixture.hpp"
#include "support/bgp_updates.hpp"

namespace headway::test {
namespace {

using bgp::ErrorCode;
using bgp::RouteFamily;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Optional;

std::string service_route(std::string_view metadata) {
  return tlv("80 0e", 1, "0002 01 10 20010db8000e0000000000000000000a 00 30 20010db8005e") +
         kOriginAndPath + tlv("80 2a", 1, metadata);
}

TEST(SrPolicy, DecodesEveryPartOfAPath) {
  const CandidatePath path = TestSession().path(
      "0c 06 0000 000000c8  0c 06 0000 00000001  0f 02 0a00  81 0003 00 611b  82 0002 00 70"
      "14 12 4000 fc000000000a00b50000000000000000  04 08 030b000000000064" +
      segment_list(std::string("09 06 0000 00000003  09 06 0000 00000009") + kSegment +
                   "0e 22 0000 20010db8000000000000000000000009 fc000000000e00d60000000000000000") +
      segment_list("01 06 0000 03e81100"));
  EXPECT_EQ(path,
            (CandidatePath{.name = "a\\x1b",
                           .policy_name = "p",
                           .preference = 200,
                           .priority = 10,
                           .binding_sids = {sid("fc00:0:a:b5::")},
                           .drop_upon_invalid = true,
                           .lists = {{3, {sid("fc00:0:1::"), sid("fc00:0:e:d6::")}},
                                     {.unsupported = "it has MPLS segments", .labels = {16001}}}}));
}

TEST(CsIdTlv, IsReadInBothWidths) {
  const auto binding = [](std::string_view value) {
    return TestSession().path(tlv("7f", 1, value)).services.at(0);
  };
  EXPECT_EQ(binding("0000 c6336401"), (ServiceBinding{address("198.51.100.1"), {}}));
  EXPECT_EQ(binding("0000 00000000000000000000ffffc6336401  09 01 00"),
            (ServiceBinding{address("198.51.100.1"), {}}));
  EXPECT_EQ(binding("0000 20010db8005e00000000000000000001  01 06 0000 00000007"),
            (ServiceBinding{address("2001:db8:5e::1"), {address("0.0.0.7")}}));
  // Read as 16 octets, this would end in an unknown sub-sub-TLV 10 of length 2.
  EXPECT_EQ(binding("0000 c6336401  01 06 0000 0a010001  01 06 0000 0a020001"),
            (ServiceBinding{address("198.51.100.1"), {address("10.1.0.1"), address("10.2.0.1")}}));
}

TEST(Update, IsTreatedAsWithdrawalWithAReason) {
  const std::string good_tunnel = tunnel(segment_list());
  const std::string head = policy_reach() + kOriginAndPath + kNoAdvertise;
  const std::vector<std::pair<std::string, const char*>> cases = {
      {policy_reach() + "40 02 00" + kNoAdvertise + good_tunnel, "ORIGIN is missing"},
      {policy_reach() + "40 01 01 00" + kNoAdvertise + good_tunnel, "AS_PATH is missing"},
      {"40 01 01 03" + head + good_tunnel, "ORIGIN: its value is 3"},
      {"c0 01 01 00" + head + good_tunnel, "ORIGIN: its flags"},
      {"40 02 04 02 01 fde8" + head + good_tunnel, "AS_PATH: a segment runs past"},
      {"40 02 06 02 01 00000000" + head + good_tunnel, "AS 0"},
      {"40 05 02 0064" + head + good_tunnel, "LOCAL_PREF: its length is 2"},
      {"c0 10 00" + head + good_tunnel, "EXTENDED_COMMUNITIES: its length is 0"},
      {"40 63 00" + head + good_tunnel, "unknown and not optional"},
      {head + good_tunnel + "c0 63 05 00", "runs past the end of the attributes"},
      {policy_reach() + kOriginAndPath + good_tunnel, "neither NO_ADVERTISE nor a route target"},
      {head, "Tunnel Encapsulation attribute is missing"},
      {head + good_tunnel + "c0 20 04 00000001", "LARGE_COMMUNITY: its length is 4"},
      {head + good_tunnel + "c0 19 08 0003000000000000",
       "IPv6 extended communities: its length is 8"},
      {head + "c0 17 04 0008 0000", "tunnel type 8"},
      {head + "c0 17 08 000f 0000 000f 0000", "more than one"},
      {head + tunnel("0c 05 0000 000000"), "sub-TLV 12: its length is 5, not 6"},
      {head + tunnel("80 0009 00"), "sub-TLV 128 runs past"},
      {head + tunnel(segment_list("0d 04 0000 0000")),
       "segment list 1: sub-TLV 13: its length is 4, not 18 or 26"},
      {head + tunnel("7e 01 00"), "schedule sub-TLV: it is shorter"},
      {head + tunnel("7e 02 0100"), "announces 1 schedules and holds 0"},
      {head + tunnel("7e 06 0100 00000001"), "middle of a schedule"},
      {head + tunnel(tlv("7e", 1, "0100 00000001 00 14 0000 0000000000000064 000000000000000a")),
       "length 20"},
      {head + tunnel(tlv("7e", 1, "0100 00000009 02 18 0000 0000000000000064 000000000000000a")),
       "schedule 9: its end"},
      {head + tunnel("7f 05 0000 000001"), "fit neither"},
      {head + tunnel("7f 06 0000 00000000"), "CS-ID is 0"},
      {tlv("80 0e", 1, "0001 01 04 e0000001 00 00") + kOriginAndPath, "not a host's address"},
      {tlv("80 0e", 1, "0001 01 04 00000000 00 00") + kOriginAndPath, "not a host's address"},
      {service_route(""), "Edge Metadata: it is empty"},
      {service_route("0006 05 00"), "Edge Metadata: sub-TLV 6 runs past"},
      {tlv("80 0e", 1, "0002 01 04 c0000264 00 00") + kOriginAndPath, "next hop has 4 octets"},
  };
  for (const auto& [attributes, reason] : cases) {
    const auto update = TestSession().decode(attributes);
    ASSERT_TRUE(update) << reason;
    EXPECT_THAT(update->malformed, Optional(HasSubstr(reason)));
    EXPECT_EQ(update->announced.size(), 1U) << reason;
  }
}

TEST(Update, ResetsTheSessionOnlyWhenItsRoutesCannotBeKnown) {
  const TestSession session;
  EXPECT_EQ(bgp::decode_update(from_hex("0005 0000"), session.context).error().code,
            ErrorCode::kMalformedAttributeList);
  EXPECT_EQ(session.decode(policy_reach() + policy_reach()).error().code,
            ErrorCode::kMalformedAttributeList);
  EXPECT_EQ(session.decode("c0 63 ff" + policy_reach()).error().code,
            ErrorCode::kMalformedAttributeList);
  EXPECT_FALSE(session.decode(tlv("80 0f", 1, std::string("0002 49") + kPolicyNlri) + "c0 63 ff" +
                              policy_reach()));
  EXPECT_EQ(session.decode(kOriginAndPath, "21 0000000000").error().code,
            ErrorCode::kInvalidNetworkField);
}

TEST(Update, StepsOverABadNlriAndGivesUpAFamilyThatCannotBeParsed) {
  TestSession session;
  const std::string rest = std::string(kOriginAndPath) + kNoAdvertise + tunnel(segment_list());
  const bgp::Update stepped =
      session.decode(policy_reach(std::string("08 00") + kPolicyNlri) + rest).value();
  EXPECT_EQ(stepped.announced.size(), 1U);
  EXPECT_THAT(stepped.discarded, ElementsAre(HasSubstr("8 bits, not 192")));

  EXPECT_THAT(session.decode(policy_reach("c0 00") + rest).value().broken_families,
              ElementsAre(RouteFamily::kIpv6SrPolicy));
  session.context.agreed.families = {RouteFamily::kIpv6SrPolicy};
  EXPECT_EQ(session.decode(policy_reach("c0 00") + rest).error().code,
            ErrorCode::kOptionalAttributeError);
}

TEST(Update, HasNoUseForNextHopWithoutIpv4Routes) {
  EXPECT_EQ(
      TestSession().decode("40 03 01 00" + policy_attributes(segment_list())).value().malformed,
      std::nullopt);
}

TEST(Update, OfAFamilyThatWasNotAgreedIsIgnored) {
  TestSession session;
  session.context.agreed.families = {RouteFamily::kIpv6Unicast};
  const bgp::Update update = session.decode(policy_attributes(segment_list())).value();
  EXPECT_TRUE(update.has_foreign_family);
  EXPECT_TRUE(update.announced.empty());
}

TEST(Update, RebuildsTheAsPathOfATwoOctetSpeaker) {
  TestSession session;
  session.context.agreed.four_octet_as = false;
  const bgp::Update update =
      session
          .decode(
              "40 01 01 00  40 02 06 02 02 fde9 5ba0  40 03 04 c0000264  c0 11 06 02 01 fa56ea00",
              "18 c63364")
          .value();
  EXPECT_EQ(update.attributes.as_path, (bgp::AsPath{{65001, 4'200'000'000}, 2}));
  EXPECT_EQ(update.announced.at(0).nlri, bgp::Nlri(prefix("198.51.100.0/24")));
}

TEST(Update, WithAnyDamageYieldsRoutesAReasonOrAReset) {
  const Bytes good =
      from_hex(tlv("0000", 2,
                   policy_attributes(one_window(1, from_unix_time(100), 10s) +
                                     "7f 0e 0000 c6336401 01 06 0000 00000007" + segment_list())));
  const TestSession session;
  std::mt19937 random(static_cast<unsigned>(good.size()));
  for (int round = 0; round < 50'000; ++round) {
    Bytes damaged = good;
    for (auto edits = 1 + random() % 3; edits > 0; --edits) {
      damaged[random() % damaged.size()] = static_cast<std::uint8_t>(random());
    }
    const auto update = bgp::decode_update(damaged, session.context);
    if (!update) continue;
    for (const bgp::Announcement& route : update->announced) {
      ASSERT_TRUE(update->malformed || update->attributes.sr_policy ||
                  std::holds_alternative<Prefix>(route.nlri))
          << to_hex(damaged);
    }
  }
}

TEST(Advertisement, OfAPathIsEncodedExactly) {
  const bgp::PathAdvertisement advertisement{
      {.name = "d",
       .schedules = {{7, from_unix_time(100), 10s, {{60s, from_unix_time(1000)}}}},
       .lists = {{2, {sid("fc00:0:1::")}}},
       .services = {{address("2001:db8:5e::1"), {address("0.0.0.7")}}}},
      address("192.0.2.9")};
  const bgp::PolicyNlri nlri{{100, address("192.0.2.5")}, 1};
  EXPECT_EQ(encode_announcement({nlri}, advertisement, TestSession().context),
            from_hex("ffffffffffffffffffffffffffffffff 00c1 02 0000 00aa"
                     "80 0e 16 0001 49 04 c0000201 00 60 00000001 00000064 c0000205"
                     "40 01 01 00  40 02 00  40 05 04 00000064  c0 10 08 0102 c0000209 0000"
                     "c0 17 75 000f 0071  0c 06 0000 00000064  81 0002 00 64"
                     "7e 26 01 00 00000007 05 24 0000 0000000000000064 000000000000000a "
                     "00000000000003e8 0000003c"
                     "7f 1a 0000 20010db8005e00000000000000000001 01 06 0000 00000007"
                     "80 001d 00 09 06 0000 00000002 0d 12 0000 fc000000000100000000000000000000"));
}

TEST(Advertisement, SplitsWhatAOneOctetLengthCannotHoldAndSurvivesOtherCodepoints) {
  CandidatePath path{.drop_upon_invalid = true,
                     .lists = {{1, {sid("fc00:0:1::")}}},
                     .services = {{address("198.51.100.1"), {}}}};
  for (std::uint32_t i = 1; i <= 30; ++i) {
    path.lists[0].schedules.push_back(
        {i, from_unix_time(i), from_unix_time(i + 5U), Recurrence{60s}});
    path.services[0].csci_ids.push_back(address(fmt::format("fc00::{}", i)));
  }
  TestSession session;
  session.local.codepoints = {.list_schedule = 99, .cs_id = 254, .csci_id = 3};
  const bgp::PolicyNlri nlri{{100, address("2001:db8:e::1")}, 1};
  const auto message =
      encode_announcement({nlri}, bgp::PathAdvertisement{path, {}}, session.context);
  const bgp::Update update = session.decode_message(message.value()).value();
  EXPECT_EQ(update.attributes.sr_policy.value_or(bgp::DecodedPath{}).path, path);
}

TEST(SrPolicy, NeverLeavesASegmentOutOfAList) {
  EXPECT_EQ(
      TestSession().path(segment_list(std::string(kSegment) + "02 00")).lists.at(0).unsupported,
      "it has a segment of type code 2");
}

}  // namespace
}  // namespace headway::test
