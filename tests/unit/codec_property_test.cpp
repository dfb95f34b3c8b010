// Whatever is encoded decodes to what it was.
#include "base/time_text.hpp"
#include "bgp_fixture.hpp"
#include "property.hpp"
#include "support/bgp_updates.hpp"

namespace headway::test {
namespace {

IpAddress any_host(Family family) {
  IpAddress host{family, {draw<std::uint8_t>(1, 126)}};
  for (std::size_t i = 1; i < host.bytes().size(); ++i) {
    host.octets.at(i) = draw_any<std::uint8_t>();
  }
  return host;
}

IpAddress any_host() { return any_host(draw_from({Family::kIpv4, Family::kIpv6})); }

Ipv6Address any_sid() { return any_host(Family::kIpv6).mapped(); }

template <class Make>
auto several(std::size_t most, Make make) {
  std::vector<decltype(make())> made(draw(0, most));
  std::ranges::generate(made, make);
  return made;
}

template <class Make>
auto perhaps(Make make) {
  return one_in(2) ? std::optional(make()) : std::nullopt;
}

std::string any_name() {
  const auto letters = several(one_in(8) ? 255 : 8, [] { return draw<char>(' ', '~'); });
  return {letters.begin(), letters.end()};
}

Schedule any_schedule(std::uint32_t id, bgp::ScheduleFormat format) {
  const Duration length = draw_seconds(1, 1U << 30);
  Schedule schedule{id, from_unix_time(draw_any<std::uint64_t>() / 2), length, {}};
  if (one_in(2)) {
    schedule = {id, schedule.start, schedule.start + length, {}};
  }
  const Duration period = length + draw_seconds(1, 1U << 30);
  if (one_in(2)) schedule.recurrence = {period, draw(0, 1U << 31)};
  if (format != bgp::ScheduleFormat::k06 && one_in(3)) {
    schedule.recurrence = {period, schedule.start + length + draw_seconds(1, 1ULL << 40)};
  }
  return schedule;
}

CandidatePath any_path(bgp::ScheduleFormat format) {
  std::uint32_t id = 0;
  const auto schedules = [&] { return several(12, [&] { return any_schedule(++id, format); }); };
  const bool on_lists = one_in(2);
  const auto list = [&] {
    SegmentList made{draw_any<std::uint32_t>(), several(kMaxSegments, any_sid)};
    if (on_lists) made.schedules = schedules();
    for (const Ipv6Address& segment : made.segments) {
      const auto bits = [] { return draw<std::uint8_t>(0, 32); };
      if (one_in(4)) {
        made.structures[segment] = {draw_any<std::uint16_t>(), bits(), bits(), bits(), bits()};
      }
    }
    return made;
  };
  CandidatePath path{any_name(),
                     any_name(),
                     draw_any<std::uint32_t>(),
                     draw_any<std::uint8_t>(),
                     several(1, any_sid),
                     one_in(2),
                     one_in(2)};
  if (!on_lists) path.schedules = schedules();
  path.lists = several(4, list);
  for (auto count = draw(0, 2); count > 0; --count) {
    path.bind({any_host(), several(14, [] { return any_host(); })});
  }
  return path;
}

Metadata any_metadata() {
  const auto word = draw_any<std::uint32_t>;
  Metadata metadata{
      .preference = word() | 1U,
      .site = perhaps(draw_any<std::uint16_t>),
      .raw = several(
          1, [&] { return RawMeasurement{one_in(2), from_seconds(word()), word(), word()}; }),
      .as_scope = perhaps(word)};
  for (auto count = draw(0, 4); count > 0; --count) {
    const auto kind = draw_from({Measure::Kind::kCapability, Measure::Kind::kAvailable});
    const bool is_percentage = kind == Measure::Kind::kAvailable && one_in(2);
    const Measure measure{kind, is_percentage ? word() % 101 : word(), is_percentage,
                          draw<std::uint8_t>(0, 15), word()};
    if (metadata.find(kind, measure.metric_type) == nullptr) metadata.measures.push_back(measure);
    metadata.site_availability[draw_any<std::uint16_t>()] = draw<std::uint8_t>(0, 100);
  }
  if (one_in(2)) metadata.delay = one_in(3) ? Delay{true, draw(0, 100)} : Delay{false, word()};
  return metadata;
}

bgp::Update there_and_back(TestSession& session, const bgp::RouteId& route,
                           const bgp::Advertisement& advertisement) {
  bgp::Capabilities& agreed = session.context.agreed;
  agreed.extended_messages = true;
  if (route.path_id != 0) agreed.add_path_send = agreed.add_path_receive = bgp::all_families();

  const auto withdrawal = session.decode_message(encode_withdrawal(route, session.context));
  RC_ASSERT(withdrawal.value().withdrawn == std::vector{route});
  const auto message = encode_announcement(route, advertisement, session.context);
  bgp::Update update = session.decode_message(message.value()).value();
  RC_ASSERT(update.malformed.value_or("").empty());
  RC_ASSERT(update.discarded.empty());
  RC_ASSERT(update.announced.size() == 1U);
  RC_ASSERT((bgp::RouteId{update.announced[0].nlri, update.announced[0].path_id}) == route);
  return update;
}

TEST(CodecProperty, ACandidatePathComesBackInEveryRevision) {
  check_property([] {
    TestSession session;
    const auto format = session.peer.schedule_format = bgp::kScheduleFormats.at(draw(0, 2));
    const CandidatePath path = any_path(format);
    const auto route_target = perhaps([] { return any_host(Family::kIpv4); });
    const bgp::PolicyNlri nlri{{draw_any<std::uint32_t>() | 1U, any_host()},
                               draw_any<std::uint32_t>()};
    const bgp::Update update = there_and_back(session, {nlri, draw_any<std::uint32_t>()},
                                              bgp::PathAdvertisement{path, route_target});
    RC_ASSERT(update.attributes.sr_policy.value_or(bgp::DecodedPath{}).path == path);
    RC_ASSERT(bgp::ipv4_route_targets(update.attributes.extended_communities) ==
              (route_target ? std::vector{*route_target} : std::vector<IpAddress>{}));
  });
}

TEST(CodecProperty, AServicesRouteComesBackWithItsMetadata) {
  check_property([] {
    TestSession session;
    const IpAddress service = any_host();
    const Prefix route =
        Prefix::covering(service, draw<std::uint8_t>(8, address_bits(service.family)));
    RoutePath path{any_host(Family::kIpv6), {}, perhaps(any_sid)};
    for (auto color = draw<std::uint32_t>(0, 4); color > 0; --color) {
      path.colors.push_back({color << 20});
    }
    const Metadata metadata = any_metadata();
    const bgp::Update update = there_and_back(session, {route, draw_any<std::uint32_t>()},
                                              bgp::MetricAdvertisement{path, metadata});
    RC_ASSERT(update.announced[0].next_hop == path.endpoint);
    RC_ASSERT(update.attributes.colors == path.colors);
    const auto& service_sid = update.attributes.service_sid;
    RC_ASSERT((service_sid ? std::optional(service_sid->sid) : std::nullopt) == path.service_sid);
    RC_ASSERT(update.attributes.metadata == metadata);
  });
}

TEST(CodecProperty, AnOpenComesBack) {
  check_property([] {
    bgp::Open open{draw_any<std::uint32_t>() | 1U,
                   draw_seconds(3, 0xfffe),
                   any_host(Family::kIpv4),
                   {.families = {bgp::RouteFamily::kIpv6Unicast},
                    .four_octet_as = true,
                    .extended_next_hop = one_in(2),
                    .route_refresh = one_in(2),
                    .extended_messages = one_in(2)}};
    for (const bgp::FamilyInfo& family : bgp::kFamilies) {
      auto& all = open.capabilities;
      for (bgp::FamilySet* set : {&all.families, &all.metadata, &all.add_path_receive}) {
        if (one_in(2)) set->insert(family.id);
      }
      // We never offer only to send.
      if (all.add_path_receive.contains(family.id) && one_in(2)) {
        all.add_path_send.insert(family.id);
      }
    }
    const Bytes message = bgp::encode(open, {});
    RC_ASSERT(bgp::decode_open(std::span(message).subspan(bgp::kHeaderSize), {}).value() == open);
  });
}

TEST(CodecProperty, TimesAndAddressesComeBackFromTheirText) {
  check_property([] {
    const auto time = from_unix_time(draw_any<std::uint64_t>() / 2);
    RC_ASSERT(parse_instant(format_instant(time)).value() == time);
    const Instant by_duration = kEpoch + parse_duration(format_duration(time - kEpoch)).value();
    RC_ASSERT(by_duration == time);
    const IpAddress host = any_host();
    const Prefix around = Prefix::covering(host, draw<std::uint8_t>(0, address_bits(host.family)));
    RC_ASSERT(parse_prefix(to_string(around)).value() == around);
  });
}

}  // namespace
}  // namespace headway::test
