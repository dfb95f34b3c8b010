// The compiler and the pipeline together, against the reference forwarder.
#include <random>

#include "property.hpp"
#include "reference_forwarder.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// Nothing leads to fc00:0:3::/48.
std::string quoted_sid() {
  return fmt::format("'fc00:0:{}::{}'", draw_from({1, 1, 2, 2, 3}), draw(1, 3));
}

IpAddress nth_destination(bool ipv4, std::uint64_t n) {
  return address(
      fmt::format(fmt::runtime(ipv4 ? "10.{}.{}.1" : "2001:db8:{}:{}::1"), n / 4, n % 4));
}

std::set<Prefix> some_prefixes(std::size_t most) {
  std::set<Prefix> prefixes;
  for (auto count = draw(0, most); count > 0; --count) {
    const bool ipv4 = one_in(2);
    const auto length = ipv4 ? draw_from<std::uint8_t>({8, 15, 16, 23, 24, 32})
                             : draw_from<std::uint8_t>({32, 47, 48, 63, 64, 65, 128});
    prefixes.insert(Prefix::covering(nth_destination(ipv4, draw(0, 15)), length));
  }
  return prefixes;
}

std::string some_policy(int color) {
  std::string text = fmt::format(
      "[[policy]]\ncolor = {}\nendpoint = '::1'\nencap = '{}'\ndrop_upon_invalid = {}\n", color,
      draw_from({"full", "reduced"}), one_in(4));
  for (auto paths = draw(1, 3); paths > 0; --paths) {
    text += fmt::format("[[policy.path]]\npreference = {}\n", draw(1, 2));
    if (one_in(2)) {
      text += fmt::format("schedule = {{ start = {}, duration = {}, every = 7 }}\n",
                          to_unix_time(kMonday) + draw(0, 9), draw(1, 6));
    }
    for (auto lists = draw(1, 2); lists > 0; --lists) {
      std::vector<std::string> sids(draw(1, one_in(3) ? kMaxSegments : 4));
      std::ranges::generate(sids, quoted_sid);
      text += fmt::format("[[policy.path.segment_list]]\nsegments = [{}]\n", joined(sids, ", "));
    }
  }
  return text;
}

std::string some_config() {
  const auto steer = [](const Prefix& to) {
    return fmt::format("[[steer]]\nprefix = '{}'\ncolor = {}\nendpoint = '::1'\n{}\n", to,
                       draw(1, 4), one_in(3) ? "service_sid = " + quoted_sid() : "");
  };
  std::string text =
      fmt::format("[dataplane]\nflows = 64\ninstructions = '{}'\n", draw_from({"auto", "sse4"}));
  for (const int color : {1, 2, 3}) text += some_policy(color);
  for (const Prefix& to : some_prefixes(12)) text += steer(to);
  for (const Prefix& to : some_prefixes(4)) {
    text += steer(to) + draw_from({"protocol = 'udp'\n", "ports = '1-2'\n", "dscp = [0, 5]\n"});
  }
  for (const Prefix& to : some_prefixes(5)) {
    text += fmt::format("[[route]]\nprefix = '{}'\n{}", to,
                        draw_from({"port = 'north'\nvia = '2001:db8:21::2'\n",
                                   "port = 'south'\nvia = '2001:db8:22::2'\n"}));
  }
  return text;
}

/// Some are padded, cut short, or have a wrong octet in their headers.
Bytes some_frame(std::mt19937& random) {
  const auto below = [&](unsigned limit) { return static_cast<std::uint16_t>(random() % limit); };
  const bool ipv4 = below(2) == 0;
  Bytes frame = make_frame(
      {.destination = nth_destination(ipv4, below(16)),
       .source_port = below(1000),
       .protocol = std::array<std::uint8_t, 3>{6, 17, 50}.at(below(3)),
       .hop_limit = static_cast<std::uint8_t>(below(40)),
       .traffic_class = static_cast<std::uint8_t>(below(32)),
       .payload = below(4) == 0 ? static_cast<std::uint16_t>(1150 + below(400)) : below(40),
       .destination_port = below(4)});
  if (ipv4) frame[20] = std::array<std::uint8_t, 4>{0, 0x40, 0x40, 0x20}.at(below(4));
  if (below(6) == 0) {
    const std::array<std::uint8_t, 8> octets = {1, 0x21, 0x44, 0x46, 0x61, 0x7f, 0xe0, 0xff};
    frame[below(ipv4 ? 34 : 54)] = octets.at(below(octets.size()));
  }
  if (ipv4 && (frame[14] & 15U) * 4 + 14 <= frame.size() && below(16) != 0) fix_checksum(frame);
  if (below(8) == 0) frame.resize(frame.size() - 10 + below(20));
  return frame;
}

bool fits(const Outcome& outcome, const std::optional<ReferenceForwarder::Departure>& wanted) {
  if (!wanted || outcome.port != wanted->port) return !wanted && !outcome.port;
  if (wanted->frame.empty() || outcome.fragments.size() > 1) {
    return wanted->frame.empty() && outcome.fragments.size() > 1;
  }
  Bytes frame = outcome.frame;
  if (wanted->is_encapsulated) {
    frame[15] &= 0xf0;
    frame[16] = frame[17] = 0;
  }
  return frame == wanted->frame && (!wanted->is_encapsulated || outcome.label() != 0);
}

TEST(ForwardingProperty, ThePipelineEqualsAPlainReferenceForwarder) {
  std::map<PacketEvent, std::uint64_t> seen;
  const auto property = [&] {
    Rig rig(some_config(), kMonday, draw_from({"encap = 'full'", "encap = 'reduced'"}));
    const ReferenceForwarder reference(rig.config);
    std::mt19937 random(draw<std::uint32_t>(0, 1000));
    for (Instant now = kMonday; now < kMonday + 12s; now += from_seconds(1 + random() % 2)) {
      std::vector<Bytes> frames(1 + random() % kBurstSize);
      for (Bytes& frame : frames) frame = some_frame(random);
      const std::vector<Outcome> outcomes = rig.send_all(frames, now);
      for (std::size_t i = 0; i < frames.size(); ++i) {
        const auto [to_linux, choices] = reference.forward(frames[i], now);
        if (outcomes[i].to_linux != to_linux ||
            std::ranges::none_of(choices, std::bind_front(fits, outcomes[i]))) {
          RC_FAIL(fmt::format("{} became {}", to_hex(frames[i]),
                              outcomes[i].port ? to_hex(outcomes[i].frame) : "nothing"));
        }
      }
    }
    for (const auto& event : kEvents) seen[event.id] += rig.counters.events(event.id);
  };
  check_property(property, 150);
  for (const PacketEvent event :
       {PacketEvent::kEncapsulated, PacketEvent::kRoutedPlainly, PacketEvent::kPolicyFallback,
        PacketEvent::kServiceSidAlone, PacketEvent::kFragmented}) {
    EXPECT_GT(seen[event], 50U) << kEvents.at(static_cast<std::size_t>(event)).name;
  }
}

}  // namespace
}  // namespace headway::test
