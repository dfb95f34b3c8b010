// The loops for each instruction set, and the parser's two ways, must agree octet for octet.
#include <gmock/gmock.h>

#include <random>

#include "support/rig.hpp"

namespace headway::test {
namespace {

/// 10.N.0.0/16 and 2001:db8:N::/48 lead to N SIDs, and from 17 on to N - 16 in the reduced form.
/// The first address of each is a service.
std::string lists_of_every_length() {
  std::string config;
  for (std::size_t n = 1; n <= kMaxSegments + 8; ++n) {
    std::vector<std::string> sids;
    for (std::size_t i = 0; i <= (n - 1) % kMaxSegments; ++i) {
      sids.push_back(fmt::format("'fc00:0:1::{}:{}'", n, i));
    }
    config += fmt::format(R"(
[[steer]]
prefix = "10.{0}.0.0/16"
color = {0}
endpoint = "::1"
[[steer]]
prefix = "2001:db8:{0}::/48"
color = {0}
endpoint = "::1"
[[policy]]
color = {0}
endpoint = "::1"
encap = "{1}"
[[policy.path]]
segment_list = [{{ segments = [{2}] }}]
service = [{{ cs_id = "10.{0}.0.1", csci_ids = ["fc00::9"] }}, {{ cs_id = "2001:db8:{0}::1" }}]
)",
                          n, n <= kMaxSegments ? "full" : "reduced", joined(sids, ", "));
  }
  return config;
}

/// A third of them have a changed octet, and some are cut short.
std::vector<Bytes> random_burst(std::mt19937& random) {
  const std::array<std::uint8_t, 12> edges = {0,    1,    2,    6,    0x20, 0x46,
                                              0x5f, 0x70, 0x7f, 0xfd, 0xfe, 0xff};
  std::vector<Bytes> frames(1 + random() % kBurstSize);
  for (Bytes& frame : frames) {
    const bool ipv4 = random() % 2 == 0;
    frame = make_frame(
        {.destination = address(fmt::format(fmt::runtime(ipv4 ? "10.{}.0.{}" : "2001:db8:{}::{}"),
                                            1 + random() % 25, 1 + random() % 2)),
         .source_port = static_cast<std::uint16_t>(random() % 4),
         .protocol = std::array<std::uint8_t, 4>{6, 17, 132, 50}.at(random() % 4),
         .traffic_class = static_cast<std::uint8_t>(random()),
         .payload =
             static_cast<std::uint16_t>(random() % 8 == 0 ? random() % 3000 : random() % 30)});
    if (random() % 3 == 0) {
      frame[random() % std::min<std::size_t>(frame.size(), 42)] = edges.at(random() % edges.size());
    }
    if (ipv4 && frame[14] == 0x45 && random() % 8 != 0) fix_checksum(frame);
    if (random() % 16 == 0) {
      frame.resize(std::max<std::size_t>(14, frame.size() - 1 - random() % 30));
    }
  }
  return frames;
}

/// `other` gets each frame as `change` leaves it.
void expect_alike(Rig& one, Rig& other, void (*change)(Bytes&)) {
  std::mt19937 random(3);
  for (int round = 0; round < 400; ++round) {
    if (round == 200) {
      for (Rig* rig : {&one, &other}) {
        rig->fib.set_mac(0, parse_mac("02:00:00:00:01:01").value());
      }
    }
    std::vector<Bytes> frames = random_burst(random);
    const std::vector<Outcome> expected = one.send_all(frames);
    std::ranges::for_each(frames, change);
    const std::vector<Outcome> found = other.send_all(frames);
    for (std::size_t i = 0; i < frames.size(); ++i) {
      // A frame for another address reaches Linux as it came.
      if (expected[i].to_linux && found[i].to_linux && found[i].frame == frames[i]) continue;
      ASSERT_EQ(found[i].fate(), expected[i].fate()) << to_hex(frames[i]);
    }
  }
  for (const auto& drop : kDrops) {
    EXPECT_EQ(other.counters.drops(drop.id), one.counters.drops(drop.id)) << drop.name;
  }
  EXPECT_GT(one.counters.events(PacketEvent::kEncapsulated), 5000U);
  EXPECT_GT(one.total_drops(), 1000U);
}

class InstructionsTest : public testing::TestWithParam<Instructions> {
 protected:
  void SetUp() override {
    if (GetParam() > choose_instructions()) {
      GTEST_SKIP() << "this CPU lacks " << name_of(GetParam());
    }
  }

  static std::string config(Instructions instructions) {
    return fmt::format("[dataplane]\ninstructions = '{}'\n{}", name_of(instructions),
                       lists_of_every_length());
  }
};

TEST_P(InstructionsTest, GiveWhatTheOldestGive) {
  Rig oldest(config(Instructions::kSse4));
  Rig rig(config(GetParam()));
  expect_alike(oldest, rig, [](Bytes&) {});
}

// Behind a priority tag no frame is usual, and no flow takes the short way to its instance.
TEST_P(InstructionsTest, TreatAUsualFrameAsIfEachFieldWereExamined) {
  Rig rig(config(GetParam()));
  Rig tagged(config(GetParam()));
  expect_alike(rig, tagged,
               [](Bytes& frame) { frame.insert(frame.begin() + 12, {0x81, 0, 0, 0}); });
}

TEST_P(InstructionsTest, ForwardIpv4BetweenRoutableAddressesOnly) {
  Rig rig(config(GetParam()) + "[[steer]]\nprefix = '0.0.0.0/0'\ncolor = 1\nendpoint = '::1'");
  for (unsigned first = 0; first < 256; ++first) {
    for (const char* rest : {"0.0.2", "254.0.2", "255.255.255"}) {
      const IpAddress tried = address(fmt::format("{}.{}", first, rest));
      for (const std::size_t at :
           {offsetof(Ipv4Header, source), offsetof(Ipv4Header, destination)}) {
        Bytes frame = make_frame({address("10.1.0.2")});
        std::ranges::copy(tried.bytes(), &frame[sizeof(EthernetHeader) + at]);
        fix_checksum(frame);
        EXPECT_EQ(rig.send(frame).port.has_value(), is_routable(tried)) << to_hex(frame);
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(All, InstructionsTest,
                         testing::Values(Instructions::kSse4, Instructions::kAvx2,
                                         Instructions::kAvx512),
                         [](const auto& each) { return std::string(name_of(each.param)); });

}  // namespace
}  // namespace headway::test
