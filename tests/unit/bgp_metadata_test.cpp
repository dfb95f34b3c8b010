#include "bgp/wire/edge_metadata.hpp"
#include "bgp_fixture.hpp"
#include "support/bgp_updates.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Kind = Measure::Kind;

Metadata decode_metadata(std::string_view hex) {
  std::vector<std::string> voided;
  Metadata metadata = bgp::decode_edge_metadata(from_hex(hex), voided).value();
  EXPECT_THAT(voided, testing::IsEmpty());
  return metadata;
}

TEST(EdgeMetadata, IsEncodedAndDecodedExactlyInEverySubTlv) {
  const char* hex =
      "0001 05 00 00000064  0002 05 80 0007 0000  0002 05 00 0008 0032  0003 05 80 00000014"
      "0004 11 00 0001 0d 80 0000003c 00000005 00000006"
      "0005 05 00 000003e8  0006 09 83 00000028 00000009  0007 05 00 0000fde8";
  const Metadata metadata{{{Kind::kCapability, 1000}, {Kind::kAvailable, 40, true, 3, 9}},
                          100,
                          7,
                          {{8, 50}},
                          Delay{true, 20},
                          {{true, 60s, 5, 6}},
                          65000};
  EXPECT_EQ(decode_metadata(hex), metadata);
  EXPECT_EQ(bgp::encode_edge_metadata(metadata), from_hex(hex));
}

TEST(EdgeMetadata, ReadsATimeByItsLength) {
  for (const auto& [hex, microseconds] : {std::pair("0003 05 40 00000014", 20'000U),
                                          {"0003 05 00 0001 8000", 1'500'000},
                                          {"0003 09 40 00000002 40000000", 2'250'000},
                                          {"0003 09 00 00000000 0010624e", 250}}) {
    const Metadata metadata = decode_metadata(hex);
    EXPECT_EQ(metadata.delay, (Delay{false, microseconds}));
    EXPECT_EQ(decode_metadata(to_hex(bgp::encode_edge_metadata(metadata))), metadata);
  }
}

TEST(EdgeMetadata, TakesTheFirstOfRepeatsAndSkipsWhatItDoesNotKnow) {
  EXPECT_EQ(decode_metadata("0005 05 f1 00000001  0005 05 00 00000002  0005 05 00 00000003  7777 00"
                            "0001 05 00 00000004  0001 05 00 00000005  0007 06 00 00000006 00"
                            "0004 05 00 0002 01 00"),
            (Metadata{.measures = {{Kind::kCapability, 1, false, 1}, {Kind::kCapability, 2}},
                      .preference = 4,
                      .as_scope = 6}));
}

TEST(EdgeMetadata, VoidsOnlyTheSubTlvThatIsWrong) {
  const std::vector<std::pair<std::string, const char*>> cases = {
      {"0001 05 00 00000000", "preference of 0"},
      {"0001 04 00 000001", "length is 4"},
      {"0002 05 00 0007 0065", "101 is not a percentage"},
      {"0003 05 80 00000065", "score of 101"},
      {"0003 07 00 000000000001", "length is 7"},
      {"0004 05 00 0001 01 00", "length is 1, not 13"},
      {"0004 04 00 0001 0d", "do not add up"},
      {"0005 06 00 0000000001", "length is 6"},
      {"0006 05 80 00000065", "101 is not a percentage"},
      {"0007 01 00", "length is 1"},
  };
  for (const auto& [wrong, reason] : cases) {
    std::vector<std::string> voided;
    EXPECT_EQ(bgp::decode_edge_metadata(from_hex(wrong + "0006 05 00 00000009"), voided),
              (Metadata{.measures = {{Kind::kAvailable, 9}}}));
    EXPECT_THAT(voided, ElementsAre(HasSubstr(reason)));
  }
}

TEST(ResourceNlri, HasItsLengthInOctetsOrBitsAndNeverTheId0) {
  const auto field =
      bgp::decode_nlri(bgp::RouteFamily::kIpv4Resource,
                       from_hex("06 0001 00000002  30 0001 00000000  30 0003 00000004"), false)
          .value();
  EXPECT_THAT(field.routes, ElementsAre(bgp::RouteId{ResourceId{Family::kIpv4, 1, 2}},
                                        bgp::RouteId{ResourceId{Family::kIpv4, 3, 4}}));
  EXPECT_THAT(field.skipped, ElementsAre(HasSubstr("reserved ID 0")));
  EXPECT_FALSE(bgp::decode_nlri(bgp::RouteFamily::kIpv4Resource, from_hex("08 00"), false));
}

TEST(Advertisement, OfAnInstanceIsEncodedExactlyAndNeedsTheCapability) {
  TestSession session;
  session.context.agreed.add_path_send = {bgp::RouteFamily::kIpv4Unicast};
  const bgp::MetricAdvertisement instance{{address("192.0.2.9"), {{100}}, sid("fc00::d4")},
                                          {.preference = 1}};
  const bgp::RouteId route{prefix("198.51.100.0/24"), 5};
  EXPECT_EQ(encode_announcement(route, instance, session.context),
            from_hex("ffffffffffffffffffffffffffffffff 006e 02 0000 0057"
                     "80 0e 11 0001 01 04 c0000209 00 00000005 18 c63364  40 01 01 00  40 02 00  "
                     "40 05 04 00000064"
                     "c0 10 08 030b 0000 00000064"
                     "c0 28 1c 05 0019 00 01 0015 00 fc0000000000000000000000000000d4 00 ffff 00"
                     "80 2a 08 0001 05 00 00000001"));
  session.context.agreed.metadata.clear();
  EXPECT_FALSE(encode_announcement(route, instance, session.context));
}

}  // namespace
}  // namespace headway::test
