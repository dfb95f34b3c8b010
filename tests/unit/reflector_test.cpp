// The STAMP and S-BFD reflector, octet by octet.
#include <gtest/gtest.h>

#include "support/probe_rig.hpp"

namespace headway::test {
namespace {

constexpr std::string_view kReflectorConfig = R"(
[reflector]
stamp = true
sbfd_discriminators = [0x01020304]
sources = ["fc00:0:2::/48"]
)";
constexpr const char* kOwnAddress = "2001:db8:2::1";
constexpr const char* kSender = "fc00:0:2::7";
constexpr const char* kSbfdProbe = "20 62 03 18 0000abcd 01020304 00002710 00000000 00000000";

class Reflector : public ::testing::Test {
 protected:
  Reflector() { rig_.in_port = 1; }

  Outcome ask(std::uint16_t port, const Bytes& payload, const char* from = kSender,
              std::uint16_t source_port = 50'000) {
    return rig_.send(udp_frame(from, source_port, kOwnAddress, port, payload), kMonday + 500ms);
  }

  static void expect_answer(const Outcome& outcome, std::uint16_t port, std::string_view payload) {
    Bytes expected = udp_frame(kOwnAddress, port, kSender, 50'000, from_hex(payload));
    std::ranges::copy(from_hex("020000002202 020000002201"), expected.begin());
    expected[21] = 255;
    EXPECT_EQ(outcome.answer, 2);
    EXPECT_EQ(to_hex(outcome.frame), to_hex(expected));
  }

  Rig rig_{kReflectorConfig};
};

TEST_F(Reflector, AnswersStampWithWhatFollowsTheBase) {
  const std::string base = "00000007 1111111122222222 8001 4321" + std::string(56, '0');
  expect_answer(ask(862, from_hex(base + "80010002 abcd")), 862,
                "00000007 eee5d000 80000000 1601 4321 eee5d000 80000000"
                "00000007 1111111122222222 8001 0000 c8 000000 80010002 abcd");
}

TEST_F(Reflector, PadsItsAnswerToTwampLight) {
  expect_answer(ask(862, from_hex("00000007 1111111122222222 8001")), 862,
                "00000007 eee5d000 80000000 1601 0000 eee5d000 80000000"
                "00000007 1111111122222222 8001 0000 c8 000000");
}

TEST_F(Reflector, AnswersAnSbfdPollWithFinal) {
  expect_answer(ask(7784, from_hex(kSbfdProbe)), 7784,
                "20 d0 03 18 01020304 0000abcd 00002710 000003e8 00000000");
}

TEST_F(Reflector, RefusesWhatItMayNotAnswer) {
  const auto changed = [](std::size_t at, std::uint8_t octet) {
    Bytes probe = from_hex(kSbfdProbe);
    probe.at(at) = octet;
    return probe;
  };
  ask(7784, from_hex(kSbfdProbe), "fc00:0:1::7");
  ask(7784, from_hex(kSbfdProbe), kSender, 7784);
  ask(7784, changed(11, 5));
  ask(7784, changed(1, 0x40));
  ask(862, Bytes(44, 1), kSender, 862);
  EXPECT_EQ(rig_.counters.drops(Drop::kProbeRefused), 5U);

  for (const Bytes& probe :
       {changed(0, 0x40), changed(1, 0x46), changed(2, 0), changed(3, 25), Bytes(23)}) {
    ask(7784, probe);
  }
  ask(862, Bytes(13));
  EXPECT_EQ(rig_.counters.drops(Drop::kProbeMalformed), 6U);

  rig_.in_port = 0;
  ask(7784, from_hex(kSbfdProbe));
  EXPECT_EQ(rig_.counters.events(PacketEvent::kProbesReflected), 0U);
}

}  // namespace
}  // namespace headway::test
