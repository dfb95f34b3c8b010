#include "base/text.hpp"

#include <gmock/gmock.h>

#include "base/time_text.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

using testing::HasSubstr;

TEST(AddressText, IsReadInAnyCaseAndWrittenCanonically) {
  EXPECT_EQ(to_string(address("2001:DB8:0:0::1")), "2001:db8::1");
  EXPECT_EQ(to_string(prefix("192.0.2.0/25")), "192.0.2.0/25");
  EXPECT_EQ(to_string(prefix("2001:db8::1")), "2001:db8::1/128");
  EXPECT_EQ(to_string(parse_mac("02-AB-00-00-00-0f").value()), "02:ab:00:00:00:0f");
  EXPECT_EQ(to_string(parse_socket_address("[::1]:1790").value()), "[::1]:1790");
  EXPECT_EQ(to_string(parse_socket_address("0.0.0.0:179").value()), "0.0.0.0:179");
}

TEST(AddressText, RefusesWhatIsWrongOrAmbiguous) {
  EXPECT_THAT(parse_prefix("2001:db8::1/64").error(), HasSubstr("2001:db8::/64"));
  for (const auto* text : {"", "/8", "10.0.0.0/33", "::/129", "10.0.0.0/", "10.0.0/8", "::/-1"}) {
    EXPECT_FALSE(parse_prefix(text)) << text;
  }
  for (const auto* text : {"", "179", "::1:179", "[::1]", "[10.0.0.1]:179", "10.0.0.1:0", "[]:1"}) {
    EXPECT_FALSE(parse_socket_address(text)) << text;
  }
  for (const auto* text : {"", "02:00:00:00:00", "03:00:00:00:00:01", "02:00:00:00:00:0g"}) {
    EXPECT_FALSE(parse_mac(text)) << text;
  }
}

TEST(AddressText, TakesOnlyRoutableAddressesForSidsAndTheSource) {
  for (const auto* text : {"::", "::1", "fe80::1", "ff02::1", "::ffff:192.0.2.1", "192.0.2.1"}) {
    EXPECT_FALSE(parse_ipv6_address(text)) << text;
  }
}

TEST(Address, MapsIpv4BothWays) {
  EXPECT_EQ(to_string(address("192.0.2.1").mapped()), "::ffff:192.0.2.1");
  EXPECT_EQ(address("::ffff:192.0.2.1").unmapped(), address("192.0.2.1"));
  EXPECT_EQ(address("1::ffff:192.0.2.1").unmapped(), address("1::ffff:192.0.2.1"));
}

TEST(Prefix, ContainsOnlyItsOwnFamily) {
  EXPECT_TRUE(prefix("192.0.2.128/25").contains(address("192.0.2.255")));
  EXPECT_FALSE(prefix("192.0.2.128/25").contains(address("192.0.2.127")));
  EXPECT_FALSE(prefix("::/0").contains(address("192.0.2.1")));
}

TEST(TimeText, ReadsEveryFormOfOneInstant) {
  for (const auto* text :
       {"2027-01-04T08:00:00Z", "2027-01-04 08:00:00z", "2027-01-04T09:30:00+01:30",
        "2027-01-03T23:00:00-09:00", "2027-01-04T08:00:00.000Z", "1799049600"}) {
    EXPECT_EQ(parse_instant(text), kMonday) << text;
  }
  EXPECT_EQ(format_instant(kMonday), "2027-01-04T08:00:00Z");
  EXPECT_EQ(format_instant(from_unix_time(253'402'300'799)), "9999-12-31T23:59:59Z");
  EXPECT_EQ(format_instant(kNever), "18446744073709551615");
}

TEST(TimeText, SaysWhatIsWrongWithATime) {
  EXPECT_THAT(parse_instant("2027-01-04T08:00:00").error(), HasSubstr("zone"));
  for (const auto* text : {"2027-01-04T08:00:00.0000000001Z", "1799049600.1234567891"}) {
    EXPECT_THAT(parse_instant(text).error(), HasSubstr("9 decimals")) << text;
  }
  EXPECT_THAT(parse_instant("2027-01-04T08:00:00,5Z").error(), HasSubstr("a point"));
  EXPECT_THAT(parse_instant("2027-02-30T08:00:00Z").error(), HasSubstr("exist"));
  for (const auto* text :
       {"2027-01-04T24:00:00Z", "2027-01-04T08:60:00Z", "2016-12-31T23:59:60Z"}) {
    EXPECT_THAT(parse_instant(text).error(), HasSubstr("exist")) << text;
  }
  EXPECT_THAT(parse_instant("2027-01-04T08:00:00+24:00").error(), HasSubstr("zone"));
  EXPECT_THAT(parse_instant("1969-12-31T23:59:59Z").error(), HasSubstr("1970"));
  EXPECT_THAT(parse_instant("2027-01-04").error(), HasSubstr("date and time"));
}

TEST(TimeText, ReadsAndWritesDurations) {
  for (const auto* text : {"5400", "5400s", "90m", "1h30m", "1.5h", "1H 30M"}) {
    EXPECT_EQ(parse_duration(text), 5400s) << text;
  }
  EXPECT_EQ(parse_duration("1w"), parse_duration("7d"));
  for (const auto* text : {"", "h", "1.s", ".5", "1,5s", "30m1h", "1h30", "-1", "5ms1s", "1s1s",
                           "1e3", "99999999999999999999d"}) {
    EXPECT_FALSE(parse_duration(text)) << text;
  }
  EXPECT_EQ(format_duration(93'784s), "1d2h3m4s");
  EXPECT_EQ(format_duration(0s), "0s");
}

TEST(TimeText, ReadsAndWritesFractionsOfInstants) {
  for (const auto* text : {"2027-01-04T08:00:00.04Z", "2027-01-04 09:00:00.040+01:00",
                           "2027-01-04T08:00:00.040000000000Z", "1799049600.04"}) {
    EXPECT_EQ(parse_instant(text), kMonday + 40ms) << text;
  }
  EXPECT_EQ(format_instant(kMonday + 40ms), "2027-01-04T08:00:00.04Z");
  EXPECT_EQ(format_instant(kMonday - 1ns), "2027-01-04T07:59:59.999999999Z");
  EXPECT_EQ(parse_instant(format_instant(kNever - 1ns)), kNever - 1ns);
  EXPECT_EQ(parse_moment("+1.5s", kEpoch, kMonday), kMonday + 1500ms);
  EXPECT_EQ(parse_moment("-250us", kEpoch, kMonday), kMonday - 250us);
}

TEST(TimeText, ReadsAndWritesFractionsOfDurations) {
  for (const auto* text : {"0.04", "0.04s", "40ms", "40 MS", "40000us", "40000µs", "39ms1000us"}) {
    EXPECT_EQ(parse_duration(text), 40ms) << text;
  }
  const std::vector<std::pair<Duration, const char*>> forms = {{1ns, "1ns"},
                                                               {250us, "250us"},
                                                               {1500us, "1.5ms"},
                                                               {40ms, "40ms"},
                                                               {1500ms, "1.5s"},
                                                               {60'040ms, "1m0.04s"},
                                                               {24h + 1ns, "1d0.000000001s"}};
  for (const auto& [duration, text] : forms) {
    EXPECT_EQ(format_duration(duration), text);
    EXPECT_EQ(parse_duration(text), duration);
    EXPECT_EQ(parse_duration(format_seconds(duration)), duration);
  }
  for (const auto* text : {"0.0000000001", "1.0000000001h", "1.5ns", "0.0000001ms"}) {
    EXPECT_THAT(parse_duration(text).error(), HasSubstr("whole nanoseconds")) << text;
  }
}

TEST(Printable, EscapesWhatATerminalWouldObey) {
  EXPECT_EQ(printable(from_hex("61 1b 5b 32 4a 0a ff")), "a\\x1b[2J\\x0a\\xff");
}

}  // namespace
}  // namespace headway::test
