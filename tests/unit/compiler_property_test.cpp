// Tables that have followed any sequence of changes forward as tables that are built at its end do.
#include "property.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// Few values of each kind, so that changes meet.
class Changes {
 public:
  enum class Pause : std::uint8_t { kNone, kToCompile, kWithPackets };
  struct Change {
    /// For the report of a failure.
    std::string words;
    std::function<void(Model&)> apply;
    Pause pause = Pause::kNone;
  };

  /// As a container, so that shrinking can take any one out.
  static std::vector<Change> some() {
    return *rc::gen::resize(60, rc::gen::container<std::vector<Change>>(rc::gen::exec([] {
                              Change change =
                                  draw_from({path, path, path, steering, steering, flow_rule, route,
                                             neighbor, link, metric, options})();
                              change.pause = static_cast<Pause>(draw(0, 2));
                              return change;
                            })));
  }

  /// A packet to each prefix and SID, in a flow that is new for each `port`.
  static std::vector<Bytes> probes(std::uint16_t port) {
    std::vector<Bytes> frames;
    for (const char* to : {"2001:db8:9::1", "2001:db8:9::2", "2001:db8:9:1::1", "2001:db8:7::1",
                           "10.1.1.1", "10.1.2.1", "fc00:0:a:1::", "fc00:0:a:2::"}) {
      for (std::uint16_t flow = 0; flow < 4; ++flow) {
        const Bytes frame =
            make_frame({.destination = address(to), .source_port = port, .destination_port = flow});
        frames.push_back(to[0] == 'f' ? tunnel({to, "fc00:0:2::"}, frame) : frame);
        // A tunnel's flow is known by its addresses.
        if (to[0] == 'f') frames.back()[36] = static_cast<std::uint8_t>(port);
      }
    }
    return frames;
  }

 private:
  static IpAddress endpoint() {
    return address(draw_from({"2001:db8:e::1", "2001:db8:e::2", "::"}));
  }
  static PolicyKey key() { return {draw<std::uint32_t>(1, 2), endpoint()}; }
  static Ipv6Address segment() {
    return sid(draw_from({"fc00:0:1::", "fc00:0:2::", "fc00:0:2::7", "fc00:0:3::"}));
  }
  static std::optional<Ipv6Address> service_sid() {
    return one_in(3) ? std::optional(segment()) : std::nullopt;
  }
  static Origin origin() { return draw_from({Origin::kBgp, Origin::kConfig, Origin::kSocket}); }
  static Prefix destination() {
    return prefix(draw_from({"2001:db8:9::1/128", "2001:db8:9::/64", "2001:db8:9::/48", "::/0",
                             "10.1.1.0/24", "10.0.0.0/8"}));
  }
  static Neighbor gateway() {
    return draw_from<Neighbor>({{address("2001:db8:21::2"), 1},
                                {address("2001:db8:22::2"), 2},
                                {address("2001:db8:22::3"), 2}});
  }
  static RoutePath route_path() {
    RoutePath made{address(draw_from({"2001:db8:e::1", "2001:db8:e::2"})), {}, service_sid()};
    for (const std::uint32_t color : {2U, 1U}) {
      if (one_in(2)) made.colors.push_back({color, static_cast<Color::Endpoints>(draw(0, 2))});
    }
    return made;
  }

  static std::string in_words(const std::optional<Ipv6Address>& sid) {
    return sid ? " SID " + to_string(*sid) : "";
  }
  static std::string in_words(const RoutePath& route_path) {
    std::string words =
        fmt::format(" [{}{}", route_path.endpoint, in_words(route_path.service_sid));
    for (const Color& color : route_path.colors) {
      words += fmt::format(" color {} CO {}", color.value, static_cast<int>(color.endpoints));
    }
    return words + "]";
  }

  static Change path() {
    const PolicyKey policy = key();
    Candidate candidate{.origin = origin(), .discriminator = draw<std::uint32_t>(1, 2)};
    std::string words =
        fmt::format("path {} of {} from {}", candidate.discriminator, policy, candidate.origin);
    if (one_in(3)) {
      return {"no " + words, [=](Model& model) {
                model.policies.erase(policy, candidate.origin, candidate.discriminator);
              }};
    }
    CandidatePath made{.preference = draw<std::uint32_t>(1, 3),
                       .priority = draw<std::uint8_t>(127, 129),
                       .drop_upon_invalid = one_in(6)};
    if (one_in(2)) {
      made.schedules = {{1, kMonday + draw_seconds(0, 20), draw_seconds(1, 9), Recurrence{10s}}};
    }
    for (auto lists = draw(1, 2); lists > 0; --lists) {
      made.lists.push_back({draw<std::uint32_t>(1, 3), {segment(), segment()}});
      words += fmt::format(" [{}]", joined(made.lists.back().segments, " "));
    }
    if (one_in(3)) made.bind({address("2001:db8:9::1"), {IpAddress::of(segment())}});
    // Who holds a contested one depends on the past, by design.
    if (policy.endpoint == address("2001:db8:e::1") && one_in(2)) {
      made.binding_sids = {sid(fmt::format("fc00:0:a:{}::", policy.color))};
    }
    words += fmt::format(" schedules {} services {} BSIDs {} drops {}", made.schedules.size(),
                         made.services.size(), made.binding_sids.size(), made.drop_upon_invalid);
    candidate.path = std::make_shared<const CandidatePath>(made);
    return {words, [=](Model& model) { model.policies.set(policy, candidate); }};
  }

  static Change options() {
    const PolicyKey policy = key();
    const PolicyOptions chosen{draw_from<std::optional<Encap>>({{}, Encap::kReduced})};
    return {fmt::format("{} reduced {}", policy, chosen.encap.has_value()),
            [=](Model& model) { model.policies.set_options(policy, Origin::kSocket, chosen); }};
  }

  static Change steering() {
    const Prefix to = destination();
    const Origin from = origin();
    std::string words = fmt::format("steer {} from {}", to, from);
    if (one_in(3)) {
      return {"no " + words,
              [=](Model& model) { model.vrf(kDefaultTable).steering.erase(to, from); }};
    }
    Steering made = from == Origin::kBgp ? Steering{from, {route_path()}}
                                         : SteerRule{key(), service_sid()}.steering(from);
    if (from == Origin::kBgp && one_in(2)) made.paths.push_back(route_path());
    if (from == Origin::kBgp && one_in(4)) made.service = to;
    for (const RoutePath& each : made.paths) words += in_words(each);
    return {words + (made.service ? " service" : ""), [=](Model& model) {
              model.vrf(kDefaultTable).steering.set(to, std::make_shared<const Steering>(made));
            }};
  }

  static Change flow_rule() {
    const FlowMatch match{.destination = destination(),
                          .traffic = {17, {{draw<std::uint16_t>(0, 1), 1}}}};
    if (one_in(3)) {
      return {fmt::format("no rule {}", match),
              [=](Model& model) { model.vrf(kDefaultTable).flows.erase(match, Origin::kSocket); }};
    }
    const SteerRule rule{key(), service_sid()};
    return {fmt::format("rule {} {}{}", match, rule.policy, in_words(rule.service_sid)),
            [=](Model& model) {
              model.vrf(kDefaultTable).flows.append({match, rule}, Origin::kSocket);
            }};
  }

  static Change route() {
    const Prefix to = one_in(2) ? destination()
                                : prefix(draw_from({"fc00:0:1::/48", "fc00:0:2::7/128", "fc00::/16",
                                                    "2001:db8:e::/64"}));
    std::string words = fmt::format("route {}", to);
    std::vector<RouteEntry> entries(draw(0, 2));
    for (RouteEntry& entry : entries) {
      const Neighbor next = gateway();
      entry = {.link = next.port, .via = next.address};
      if (one_in(8)) {
        entry = {.kind = draw_from({RouteEntry::Kind::kDiscard, RouteEntry::Kind::kLocal})};
      }
      words += entry.via ? fmt::format(" via {}", next.address)
                         : fmt::format(" kind {}", static_cast<int>(entry.kind));
    }
    return {words, [=](Model& model) { model.kernel_rib.set_entries(to, entries); }};
  }

  static Change neighbor() {
    const Neighbor which = gateway();
    const auto mac = one_in(3)
                         ? std::nullopt
                         : std::optional(MacAddress{{2, 0, 0, 0, 0, draw<std::uint8_t>(1, 2)}});
    return {fmt::format("neighbor {} {}", which.address, mac.value_or(MacAddress{})),
            [=](Model& model) { model.kernel_rib.configure_neighbor(which, mac); }};
  }

  static Change link() {
    const auto port = draw<PortIndex>(1, 2);
    const Link state{{{2, 0, 0, 0, 1, draw<std::uint8_t>(1, 2)}}, 1500, !one_in(3)};
    return {fmt::format("link {} up {}", port, state.up),
            [=](Model& model) { model.kernel_rib.set_link(port, state); }};
  }

  static Change metric() {
    const Prefix to = destination();
    std::string words = fmt::format("metrics {}", to);
    std::vector<Report> reports(draw(0, 2));
    for (Report& each : reports) {
      const Measure measure{Measure::Kind::kAvailable, draw<std::uint32_t>(0, 3), false, 0,
                            draw<std::uint32_t>(0, 1)};
      each = std::make_shared<const MetricReport>(
          MetricReport{route_path(), {.measures = {measure}}, {}, {}});
      words += fmt::format("{} {} of resource {}", in_words(each->path), measure.value,
                           measure.resource);
    }
    return {words,
            [=](Model& model) { model.vrf(kDefaultTable).metrics.set(to, Origin::kBgp, reports); }};
  }
};

TEST(CompilerProperty, AnIncrementalBuildEqualsABuildFromScratch) {
  // Damping and draining depend on the past, by design.
  const std::string config = "[dataplane]\nflows = 4096\n[cats]\ndamping = 0\ndrain = 0\n";
  std::uint64_t encapsulated = 0;
  const auto property = [&] {
    Rig followed(config);
    Rig fresh(config);
    Instant now = kMonday;
    std::uint16_t port = 0;
    const auto probe = [&](Rig& rig) {
      std::vector<Outcome> outcomes;
      for (const PortIndex in_port : {PortIndex{0}, PortIndex{1}}) {
        rig.in_port = in_port;
        std::ranges::move(rig.send_all(Changes::probes(port), now), std::back_inserter(outcomes));
      }
      // What waits for a neighbor is given up.
      for (const Duration later : {4s, 8s}) rig.resume(now + later);
      return outcomes;
    };
    for (const auto& [words, apply, pause] : Changes::some()) {
      RC_LOG(words);
      apply(followed.model);
      apply(fresh.model);
      if (pause == Changes::Pause::kNone) continue;
      RC_LOG("compile");
      followed.compiler.tick(now);
      followed.compile(now);
      // This leaves the worker's cache entries on tables that are about to change.
      if (pause != Changes::Pause::kWithPackets) continue;
      RC_LOG("probe");
      probe(followed);
      now += 9s;
      ++port;
    }
    followed.compile(now);
    fresh.compile(now);
    for (int round = 0; round < 3; ++round, now += 13s, ++port) {
      const auto found = probe(followed);
      const auto expected = probe(fresh);
      const auto [one, other] =
          std::ranges::mismatch(found, expected, {}, &Outcome::fate, &Outcome::fate);
      if (one == found.end()) continue;
      RC_FAIL(fmt::format("probe {} became {}, not {}", one - found.begin(), to_hex(one->frame),
                          to_hex(other->frame)));
    }
    encapsulated += fresh.counters.events(PacketEvent::kEncapsulated);
  };
  check_property(property, 200);
  EXPECT_GT(encapsulated, 2000U);
}

}  // namespace
}  // namespace headway::test
