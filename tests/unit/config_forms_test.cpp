// Files as people save and type them.
#include <gmock/gmock.h>

#include "bgp/wire/rules.hpp"
#include "config/difference.hpp"
#include "config/files.hpp"
#include "config/reader/encoding.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

constexpr std::string_view kPlainFile = R"([headend]
source = "2001:db8:2::1"
[[port]]
name = "acc"
interface = "eth0"
[[local_sid]]
sid = "fc00:0:a:d46::"
behavior = "End.DT46"
[[neighbor]]
address = "fe80::2"
port = "acc"
mac = "02:00:00:00:ab:cd"
[[steer]]
prefix = "2001:db8:9a::/48"
color = 100
endpoint = "2001:db8:e::1"
[[policy]]
color = 100
endpoint = "2001:db8:e::1"
[[policy.path]]
name = "Zürich 🛰"
segment_list = [{ segments = ["fc00:0:1::"] }]
[[policy.path.schedule]]
start = 2027-01-04T08:00:00Z
duration = 5400
every = 604800
)";

using Edits = std::vector<std::pair<std::string_view, std::string_view>>;

std::string edited(const Edits& edits) {
  std::string text(kPlainFile);
  for (const auto& [from, to] : edits) {
    EXPECT_THAT(text, HasSubstr(from));
    for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
      text.replace(at, from.size(), to);
    }
  }
  return text;
}

/// The faults of the file, or else how it differs from the plain one.
std::vector<std::string> departures_of(const std::string& bytes) {
  const auto text = to_utf8(bytes);
  if (!text) return {fmt::format("f:{}: {}", text.error().line, text.error().message)};
  const auto config = parse_config(*text, "f", headend_file(bgp::kWireRules));
  if (!config) return config.error();
  std::vector<std::string> changes;
  const Config plain = parse_config(kPlainFile, "f", headend_file(bgp::kWireRules)).value();
  for (const Change& change : Difference::between(plain, *config).changes) {
    changes.push_back(fmt::format("{}", change));
  }
  return changes;
}

std::string in_utf16(bool big_endian, std::u16string_view name = u"Zürich 🛰") {
  const std::string ascii = edited({{"Zürich 🛰", "@"}});
  std::u16string units(ascii.begin(), ascii.end());
  std::string bytes;
  for (const char16_t unit : units.replace(units.find('@'), 1, name)) {
    for (const int shift : {big_endian ? 8 : 0, big_endian ? 0 : 8}) {
      bytes += static_cast<char>(unit >> shift);
    }
  }
  return bytes;
}

TEST(ConfigForms, MeanTheSameHoweverTheyAreSaved) {
  for (const std::string& bytes :
       {"\xef\xbb\xbf" + edited({}), edited({{"\n", "\r\n"}}), in_utf16(false), in_utf16(true),
        "\xff\xfe" + in_utf16(false), "\xfe\xff" + in_utf16(true)}) {
    EXPECT_THAT(departures_of(bytes), testing::IsEmpty());
  }
}

TEST(ConfigForms, MeanTheSameHoweverTheyAreTyped) {
  const std::string_view start = "2027-01-04T08:00:00Z";
  const Edits forms = {{"db8", "DB8"},
                       {"fc00:0:a:d46", "FC00:0000:A:D46"},
                       {"ab:cd", "AB:CD"},
                       {"End.DT46", "end.dt46"},
                       {"End.DT46", "END.DT46"},
                       {"color", "colour"},
                       {"behavior", "behaviour"},
                       {"neighbor", "neighbour"},
                       {"100", "'100'"},
                       {start, "2027-01-04 09:00:00+01:00"},
                       {start, "'2027-01-04T08:00:00Z'"},
                       {start, "'2027-01-04 08:00:00Z'"},
                       {start, "1799049600"},
                       {start, "'1799049600'"},
                       {"5400", "'5400'"},
                       {"5400", "'5400s'"},
                       {"5400", "'1h30m'"},
                       {"5400", "'1.5h'"},
                       {"604800", "'7d'"}};
  for (const auto& form : forms) {
    EXPECT_THAT(departures_of(edited({form})), testing::IsEmpty()) << form.second;
  }
  EXPECT_THAT(departures_of(edited({{"5400", "'1.5m'"}})), ElementsAre(HasSubstr("color 100")));
}

TEST(ConfigForms, ThatAreAmbiguousAreRefusedWithLineAndCause) {
  const auto expect = [](const std::string& bytes, const char* place, const char* cause) {
    EXPECT_THAT(departures_of(bytes), ElementsAre(AllOf(StartsWith(place), HasSubstr(cause))));
  };
  expect(edited({{"00Z", "00"}}), "f:24: ", "with a zone");
  expect(edited({{"9a::/48", "9a::1/48"}}),
         "f:14: ", R"(without host bits, such as "2001:db8:9a::/48")");
  expect(edited({{"every", "evrey"}}), "f:26: ", R"(did you mean "every"?)");
  expect(edited({{"[[policy]]", "[[policy]]\ncolour = 7"}}),
         "f:18: ", R"("color" is given already)");
  expect(edited({{"every", "colour"}}), "f:26: ", "schedule.colour: unknown key");
  expect(edited({{"[[policy]]\ncolor = 100", "[[policy]]\ncolour = 'red'"}}),
         "f:18: ", "policy.colour: expected");
  expect(edited({{"ü", "\xfc"}}), "f:21: ", "not valid UTF-8");
  expect(in_utf16(false, std::u16string(1, 0xd83d)), "f:21: ", "not valid UTF-16LE");
  expect(in_utf16(true) + '\0', "f:27: ", "not valid UTF-16BE");
  expect(std::string("\xff\xfe\0\0[\0\0\0", 8), "f:1: ", "UTF-32");
  expect(std::string("\0\0\0[", 4), "f:1: ", "UTF-32");
}

TEST(ConfigForms, GiveFaultsOfSyntaxAndOfMeaningInOneRun) {
  const Edits faults = {{R"("2001:db8:2::1")", "2001:db8:2::1"},
                        {"interface =", "name = 'b'\ninterface ="},
                        {"9a::/48", "9a::1/48"},
                        {"5400", "1h30m"},
                        {"every", "evrey"}};
  EXPECT_THAT(
      departures_of(edited(faults)),
      ElementsAre(StartsWith("f:2: "), StartsWith("f:5: "), StartsWith("f:15: steer.prefix"),
                  StartsWith("f:26: "), StartsWith("f:27: policy.path.schedule.evrey")));
  // What follows these would be read amiss.
  EXPECT_THAT(departures_of(edited({{"[[steer]]", "[[steer]"}})),
              ElementsAre(StartsWith("f:13: ")));
  EXPECT_THAT(departures_of(edited({{"100", "[100"}})), ElementsAre(StartsWith("f:16: ")));
}

TEST(ConfigForms, AreBoundedBehindAQuoteThatWasLeftOpen) {
  const std::string deep = joined(std::vector<std::string>(50'000, "a"), ".");
  EXPECT_THAT(departures_of("x = \"open\n" + deep + " = 1\n"),
              ElementsAre(StartsWith("f:1: "), "f:2: a dotted key has too many parts"));
}

TEST(ConfigForms, NeverQuoteAPasswordThatIsNotValidToml) {
  for (const char* value :
       {"topsecret", "0x5ecre7", "99999999999999999999", "'secret", "1.5secret"}) {
    EXPECT_THAT(
        departures_of(fmt::format("{}[bgp]\nasn = 1\nrouter_id = '1.1.1.1'\n[[bgp.peer]]\naddress "
                                  "= '::1'\nasn = 1\npassword = {}\n",
                                  kPlainFile, value)),
        ElementsAre(
            "f:33: this line is not valid TOML; a password needs quotes, and may be given once"));
  }
}

}  // namespace
}  // namespace headway::test
