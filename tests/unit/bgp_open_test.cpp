#include "bgp/family/handler.hpp"
#include "bgp_fixture.hpp"

namespace headway::test {
namespace {

using bgp::ErrorCode;
using bgp::RouteFamily;

constexpr const char* kMarker = "ffffffffffffffffffffffffffffffff";

bgp::OrReset<bgp::Open> decode(std::string_view body) {
  return bgp::decode_open(from_hex(body), {});
}

std::string open_with(std::string_view capabilities) {
  return tlv("04 fde8 005a c0000264", 1, tlv("02", 1, capabilities));
}

TEST(Framing, WaitsForAWholeMessage) {
  const Bytes message = from_hex(std::string(kMarker) + "0017 02 0000 0000 ff");
  for (std::size_t size = 0; size < message.size(); ++size) {
    EXPECT_EQ(bgp::next_message(std::span(message).first(size)).value().has_value(), size == 23)
        << size;
  }
}

TEST(Framing, NamesEachHeaderError) {
  const auto error = [](const std::string& hex) {
    return bgp::next_message(from_hex(hex)).error().code;
  };
  const std::string marker = kMarker;
  EXPECT_EQ(error("00" + marker.substr(2) + "0013 04"), ErrorCode::kNotSynchronized);
  EXPECT_EQ(error(marker + "0013 09"), ErrorCode::kBadMessageType);
  for (const auto* header : {"0012 04", "0014 04", "001c 01", "0016 02", "0014 03", "1001 02"}) {
    EXPECT_EQ(error(marker + header), ErrorCode::kBadMessageLength) << header;
  }
}

TEST(Open, IsEncodedExactly) {
  const bgp::Open open{4'200'000'000,
                       90s,
                       address("192.0.2.1"),
                       {{RouteFamily::kIpv4Unicast, RouteFamily::kIpv6SrPolicy},
                        true,
                        true,
                        {RouteFamily::kIpv4Unicast}}};
  const Bytes message = bgp::encode(open, {});
  EXPECT_EQ(message, from_hex(std::string(kMarker) +
                              "003f 01 04 5ba0 005a c0000201 22 02 20"
                              "01 04 0001 00 01  01 04 0002 00 49  05 06 0001 0001 0002"
                              "41 04 fa56ea00  4e 04 01 0001 01"));
  EXPECT_EQ(bgp::decode_open(std::span(message).subspan(bgp::kHeaderSize), {}), open);
}

TEST(Open, TakesTheExperimentalCodeForRunningSchedulesOnlyWithHeadwaysValue) {
  const auto offers = [](std::string_view capability) {
    return decode(open_with(capability)).value().capabilities.running_schedules;
  };
  EXPECT_TRUE(offers("ef 08 68656164776179 31"));
  EXPECT_FALSE(offers("ef 08 68656164776179 32"));
  EXPECT_FALSE(offers("ef 00"));
}

TEST(Open, WithoutCapabilitiesMeansIpv4Unicast) {
  EXPECT_EQ(decode("04 fde8 0000 c0000264 00").value().capabilities,
            (bgp::Capabilities{{RouteFamily::kIpv4Unicast}}));
}

TEST(Open, ReadsBothFormsOfTheMetadataCapabilityAndSkipsUnknownOnes) {
  EXPECT_EQ(decode(open_with("63 02 0000  4e 01 80")).value().capabilities.metadata,
            bgp::all_families());
  EXPECT_THAT(decode(open_with("4e 07 02 0002 01 0019 46")).value().capabilities.metadata,
              testing::ElementsAre(RouteFamily::kIpv6Unicast));
}

TEST(Open, ReadsExtendedParameterLengths) {
  EXPECT_TRUE(decode("04 fde8 005a c0000264 ff ff 0009 02 0006 41 04 0000fde8")
                  .value()
                  .capabilities.four_octet_as);
}

TEST(Open, NamesEachError) {
  EXPECT_EQ(decode("03 fde8 005a c0000264 00").error().code, ErrorCode::kUnsupportedVersion);
  EXPECT_EQ(decode("04 fde8 0002 c0000264 00").error().code, ErrorCode::kUnacceptableHoldTime);
  EXPECT_EQ(decode("04 fde8 005a 00000000 00").error().code, ErrorCode::kBadIdentifier);
  EXPECT_EQ(decode("04 fde8 005a c0000264 02 01 00").error().code,
            ErrorCode::kUnsupportedParameter);
  EXPECT_EQ(decode("04 fde8 005a c0000264 05 02 00").error().code, ErrorCode::kMalformedOpen);
  EXPECT_EQ(decode(open_with("41 02 fde8")).error().code, ErrorCode::kMalformedOpen);
}

TEST(Open, OffersRefreshExtendedMessagesAddPathAndHelpWithARestart) {
  const bgp::Open open{65000,
                       90s,
                       address("192.0.2.1"),
                       {.families = {RouteFamily::kIpv6Unicast},
                        .route_refresh = true,
                        .extended_messages = true,
                        .add_path_receive = {RouteFamily::kIpv6Unicast},
                        .graceful_restart = bgp::GracefulRestart{}}};
  EXPECT_EQ(bgp::encode(open, {}),
            from_hex(std::string(kMarker) +
                     "0033 01 04 fde8 005a c0000201 16 02 14"
                     "01 04 0002 00 01  02 00  06 00  40 02 0000  45 04 0002 01 01"));
}

TEST(Open, AgreesOnPathIdentifiersAndRestartsOnlyForCommonFamilies) {
  const bgp::Capabilities theirs =
      decode(open_with("01 04 0001 00 01  01 04 0002 00 01  45 0c 0001 01 01 0002 01 03 0002 49 02"
                       "40 0e 8078 0001 01 00 0002 01 80 0002 49 80"))
          .value()
          .capabilities;
  const bgp::Capabilities agreed = bgp::in_common({.families = bgp::all_families(),
                                                   .add_path_receive = bgp::all_families(),
                                                   .graceful_restart = bgp::GracefulRestart{}},
                                                  theirs);
  EXPECT_THAT(agreed.add_path_receive, testing::ElementsAre(RouteFamily::kIpv6Unicast));
  EXPECT_EQ(agreed.graceful_restart,
            (bgp::GracefulRestart{120s,
                                  {RouteFamily::kIpv4Unicast, RouteFamily::kIpv6Unicast},
                                  {RouteFamily::kIpv6Unicast}}));
  EXPECT_EQ(bgp::in_common({bgp::all_families()}, theirs).graceful_restart, std::nullopt);
}

TEST(Framing, ExtendsEveryMessageButOpen) {
  const std::string marker = kMarker;
  EXPECT_TRUE(bgp::next_message(from_hex(marker + "ffff 02"), bgp::kMaxExtendedSize));
  EXPECT_FALSE(bgp::next_message(from_hex(marker + "1001 01"), bgp::kMaxExtendedSize));
}

TEST(Open, OffersTheResourceFamiliesUnderTheConfiguredSafi) {
  const bgp::Open open{1, 0s, address("192.0.2.1"), {{RouteFamily::kIpv6Resource}}};
  const Bytes message = bgp::encode(open, {.resource_safi = 250});
  EXPECT_THAT(to_hex(message), testing::EndsWith("0104000200fa"));
  EXPECT_EQ(bgp::decode_open(std::span(message).subspan(bgp::kHeaderSize), {.resource_safi = 250}),
            open);
}

TEST(Families, EachHasAHandlerAndItsOwnCodes) {
  for (const bgp::FamilyInfo& family : bgp::kFamilies) {
    EXPECT_TRUE(bgp::handler_of(family.id).handles(family.id));
    EXPECT_EQ(bgp::find_family(family.afi(), family.safi_in({}), {}), family.id);
  }
}

// A family that joins these is offered to every peer of every existing configuration.
TEST(Families, OnlyThoseOfTheFirstReleaseAreOfferedByDefault) {
  std::string names;
  for (const bgp::RouteFamily family : bgp::PeerSettings{}.families) {
    names += fmt::format("{} ", bgp::info(family).name);
  }
  EXPECT_EQ(names,
            "ipv4-unicast ipv6-unicast ipv4-sr-policy ipv6-sr-policy ipv4-cats-resource "
            "ipv6-cats-resource ");
}

}  // namespace
}  // namespace headway::test
