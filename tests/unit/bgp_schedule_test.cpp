#include "bgp/wire/schedule_tlv.hpp"
#include "bgp_fixture.hpp"
#include "support/bgp_updates.hpp"

namespace headway::test {
namespace {

using bgp::ScheduleFormat;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(ScheduleTlv, DecodesEveryForm) {
  const CandidatePath path = TestSession().path(
      tlv("7e", 1,
          "02 00  00000001 00 18 0000 0000000000000064 000000000000000a"
          "       00000002 02 18 0000 0000000000000064 00000000000000c8") +
      tlv("7e", 1,
          "02 00  00000003 04 24 0000 0000000000000064 000000000000000a 0000000000000005 0000003c"
          "       00000004 ff 24 ffff 0000000000000064 000000000000006e 00000000000003e8 "
          "0000003c") +
      segment_list());
  EXPECT_THAT(
      path.schedules,
      ElementsAre(
          Schedule{1, from_unix_time(100), 10s, {}},
          Schedule{2, from_unix_time(100), from_unix_time(200), {}},
          Schedule{3, from_unix_time(100), 10s, {{60s, 5U}}},
          Schedule{4, from_unix_time(100), from_unix_time(110), {{60s, from_unix_time(1000)}}}));
}

TEST(ScheduleTlv, OnAListOverridesThePathsOwn) {
  const CandidatePath path = TestSession().path(
      one_window(1, from_unix_time(100), 10s) +
      segment_list(one_window(1, from_unix_time(500), 10s) + kSegment) + segment_list());
  EXPECT_TRUE(path.schedules.empty());
  EXPECT_THAT(path.notes, ElementsAre(HasSubstr("own schedules are ignored")));
  EXPECT_EQ(path.lists.at(0).schedules.at(0).start, from_unix_time(500));
  EXPECT_TRUE(path.lists.at(1).schedules.empty());
}

TEST(ScheduleTlv, WithARepeatedIdStandsForTheFirst) {
  const CandidatePath path =
      TestSession().path(segment_list(one_window(7, from_unix_time(100), 10s) + kSegment) +
                         segment_list(one_window(7, from_unix_time(500), 10s) + kSegment));
  EXPECT_EQ(path.lists.at(1).schedules.at(0).start, from_unix_time(100));
  EXPECT_THAT(path.notes, ElementsAre(HasSubstr("id 7 is repeated")));
}

struct Example {
  ScheduleFormat format;
  std::vector<Schedule> schedules;
  const char* hex;
};

std::vector<Example> examples() {
  const Schedule once{1, from_unix_time(100), 10s, {}};
  const Schedule ending{2, from_unix_time(100), from_unix_time(200), {}};
  const Schedule counted{3, from_unix_time(100), 10s, {{60s, 5U}}};
  const Schedule bounded{
      4, from_unix_time(100), from_unix_time(110), {{60s, from_unix_time(1000)}}};
  return {{ScheduleFormat::k10,
           {once, ending, counted, bounded},
           "04 00  00000001 00 18 0000 0000000000000064 000000000000000a"
           "00000002 02 18 0000 0000000000000064 00000000000000c8"
           "00000003 04 24 0000 0000000000000064 000000000000000a 0000000000000005 0000003c"
           "00000004 07 24 0000 0000000000000064 000000000000006e 00000000000003e8 0000003c"},
          {ScheduleFormat::k07,
           {once, ending, counted, bounded},
           "00 04  00000001 0000 0000 0000000000000064 000000000000000a"
           "00000002 0004 0000 0000000000000064 00000000000000c8"
           "00000003 0002 0000 0000000000000064 000000000000000a 0000000000000005 0000003c"
           "00000004 0007 0000 0000000000000064 000000000000006e 00000000000003e8 0000003c"},
          {ScheduleFormat::k06,
           {once, ending, counted},
           "00 03  01 00 0000 0000000000000064 000000000000000a"
           "02 02 0000 0000000000000064 00000000000000c8"
           "03 01 0000 0000000000000064 000000000000000a 0000003c 00000005"}};
}

TEST(ScheduleTlv, OfEachRevisionIsEncodedAndDecodedExactly) {
  for (const auto& [format, schedules, hex] : examples()) {
    EXPECT_THAT(bgp::encode_schedules(schedules, format), ElementsAre(from_hex(hex)));
    std::vector<Schedule> decoded;
    EXPECT_TRUE(bgp::read_schedules(from_hex(hex), format, decoded));
    EXPECT_EQ(decoded, schedules);
  }
}

TEST(ScheduleTlv, OfAnotherRevisionIsRefusedAndNamed) {
  for (const Example& sent : examples()) {
    for (const ScheduleFormat expected : bgp::kScheduleFormats) {
      if (expected == sent.format) continue;
      std::vector<Schedule> decoded;
      EXPECT_THAT(bgp::read_schedules(from_hex(sent.hex), expected, decoded).error(),
                  HasSubstr(fmt::format("fit revision -{:02}", static_cast<int>(sent.format))));
    }
  }
}

TEST(ScheduleTlv, IsSplitAtTheOneOctetLengthInEveryRevisionAndAtBothLevels) {
  std::vector<Schedule> many;
  for (std::uint32_t id = 1; id <= 40; ++id) {
    many.push_back({id, from_unix_time(id), 5s, {}});
    if (id % 3 == 0) many.back().recurrence = {60s, id};
  }
  const SegmentList plain{1, {sid("fc00:0:1::")}};
  for (const ScheduleFormat format : bgp::kScheduleFormats) {
    for (const CandidatePath& path : {CandidatePath{.schedules = many, .lists = {plain}},
                                      CandidatePath{.lists = {{1, plain.segments, many}}}}) {
      TestSession session;
      session.peer.schedule_format = format;
      const auto message = encode_announcement({bgp::PolicyNlri{{100, address("::1")}, 1}},
                                               bgp::PathAdvertisement{path, {}}, session.context);
      EXPECT_EQ(session.decode_message(message.value())
                    .value()
                    .attributes.sr_policy.value_or(bgp::DecodedPath{})
                    .path,
                path);
    }
  }
}

TEST(ScheduleTlv, OfRevision06TurnsABoundIntoACountIfThatIsExact) {
  const auto count_for = [](decltype(Recurrence::limit) limit) -> std::optional<std::uint64_t> {
    const std::vector<Schedule> sent = {{1, from_unix_time(100), 10s, {{60s, limit}}}};
    if (!bgp::check_fit(sent[0], ScheduleFormat::k06)) return std::nullopt;
    const Bytes value_field = bgp::encode_schedules(sent, ScheduleFormat::k06).at(0);
    return bgp::Reader(std::span(value_field).last(4)).u32();
  };
  EXPECT_EQ(count_for(from_unix_time(160)), 1U);
  EXPECT_EQ(count_for(from_unix_time(161)), std::nullopt);
  EXPECT_EQ(count_for(from_unix_time(169)), std::nullopt);
  EXPECT_EQ(count_for(from_unix_time(170)), 2U);
  EXPECT_EQ(count_for(Recurrence::kEndless), 0xffff'ffffU);
  EXPECT_FALSE(bgp::check_fit({.id = 256}, ScheduleFormat::k06));
}

}  // namespace
}  // namespace headway::test
