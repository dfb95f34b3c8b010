// Frames through two pipelines, with the oldest and the widest instructions. ASan cannot see inside
// a packet buffer, but the two have other octets left around the frame, and must still agree.
//
// Each frame follows an octet of choices and an octet of length.
#include "bgp/wire/bytes.hpp"
#include "support/rig.hpp"
#include "target.hpp"

namespace headway::test {
namespace {

enum : std::uint8_t {
  kPortBits = 3,
  kWithChecksum = 4,
  kEndsBurst = 8,
  kIsLater = 16,
  kIsLong = 32
};

constexpr std::uint16_t kLongPart = 1400;

constexpr std::string_view kEveryFeature = R"(
binding_sid = "fc00:0:a:b5::"
handover = { delay = "1s", hold = "2s" }
[[policy.path]]
preference = 200
schedule = { start = 0, duration = 3, every = 7 }
segment_list = [{ segments = ["fc00:0:1::", "fc00::1", "fc00::2", "fc00::3", "fc00::4", "fc00::5"] }]
[[policy.path]]
schedule = { start = 0, duration = 4, every = 5 }
segment_list = [{ segments = ["fc00:0:2::"] }, { segments = ["fc00:0:2::", "fc00::1"] }]
service = [{ cs_id = "2001:db8:5e::1", csci_ids = ["fc00::8", "fc00::9"] }, { cs_id = "10.0.0.1" }]
[[service]]
cs_id = "10.0.0.1"
ports = 7000
[[steer]]
prefix = "2001:db8:7::/48"
ports = "7000-7010"
color = 100
endpoint = "2001:db8:e::1"
service_sid = "fc00::d6"
[[route]]
prefix = "10.0.0.0/8"
port = "south"
via = "2001:db8:22::2"
[[route]]
prefix = "2001:db8::/45"
port = "south"
via = "2001:db8:22::2"
[[route]]
prefix = "2001:db8:b::/48"
port = "acc"
[[local_sid]]
sid = "fc00:0:a:1::"
behavior = "End"
flavors = ["psp", "usd"]
[[local_sid]]
sid = "fc00:0:c::/48"
behavior = "End"
flavors = "next-csid"
[[local_sid]]
sid = "fc00:0:a:2::"
behavior = "End.X"
port = "south"
via = "2001:db8:22::2"
[[local_sid]]
sid = "fc00:0:a:3::"
behavior = "End.DX4"
port = "south"
via = "2001:db8:22::2"
[[local_sid]]
sid = "fc00:0:a:4::"
behavior = "End.DT46"
)";

class TwoPipelines {
 public:
  void send(const std::vector<Bytes>& frames, PortIndex port) {
    oldest_.in_port = widest_.in_port = port;
    const std::uint64_t before = accounted();
    const std::vector<Outcome> outcomes = oldest_.send_all(frames, now_);
    compare(outcomes, widest_.send_all(frames, now_));
    const auto vanished = std::ranges::count_if(outcomes, [](const Outcome& each) {
      return !each.port && !each.answer && !each.to_linux && !each.is_held;
    });
    require(before + static_cast<std::uint64_t>(vanished) <= accounted(),
            "a packet is gone, and no counter says why");
  }

  void wait(Duration seconds) {
    now_ += seconds;
    for (Rig* rig : {&oldest_, &widest_}) {
      rig->compiler.tick(now_);
      rig->compile(now_);
    }
    compare(oldest_.resume(now_), widest_.resume(now_));
  }

 private:
  static Rig make(const char* instructions) {
    return Rig(fmt::format("[dataplane]\nflows = 64\nhold_packets = 64\ninstructions = '{}'\n{}",
                           instructions, steered(kEveryFeature)),
               kMonday, "sid_blocks = 'fc00:0:f::/48'");
  }

  std::uint64_t accounted() const {
    return oldest_.total_drops() + oldest_.counters.events(PacketEvent::kFragmentsTaken) +
           oldest_.counters.events(PacketEvent::kHandoverHeld);
  }

  void compare(const std::vector<Outcome>& one, const std::vector<Outcome>& other) const {
    require(std::ranges::equal(one, other, {}, &Outcome::fate, &Outcome::fate),
            "the pipelines disagree");
    for (const Outcome& outcome : one) {
      for (const Bytes& frame : outcome.port ? outcome.fragments : std::vector<Bytes>{}) {
        require(
            frame.size() <= 14U + oldest_.config.dataplane.ports.at(outcome.port.value_or(0)).mtu,
            "a frame exceeds its port's MTU");
      }
    }
  }

  Instant now_ = kMonday;
  Rig oldest_ = make("sse4");
  Rig widest_ = make("auto");
};

/// No mutation would make a large packet whose lengths and checksum are right.
void complete(Bytes& frame, std::uint8_t choices) {
  if (frame.size() < 34) return;
  const bool ipv4 = frame[12] == 0x08;
  if ((choices & kIsLong) != 0) {
    frame.resize(frame.size() + kLongPart, 0xab);
    const std::size_t at = ipv4 ? 16 : 18;
    const Bytes length = bgp::Writer().u16(frame.size() - (ipv4 ? 14 : 54)).bytes();
    std::ranges::copy(length, &frame[at]);
  }
  if (ipv4 && (choices & kWithChecksum) != 0 && 14 + (frame[14] & 15U) * 4 <= frame.size()) {
    fix_checksum(frame);
  }
}

void fuzz_pipeline(Input input) {
  static TwoPipelines pipelines;
  std::vector<Bytes> frames;
  for (bgp::Reader reader(input); !reader.empty();) {
    const std::uint8_t choices = reader.u8();
    const Input frame = reader.counted(1);
    complete(frames.emplace_back(frame.begin(), frame.end()), choices);
    if ((choices & kEndsBurst) == 0 && frames.size() < kBurstSize && !reader.empty()) continue;
    pipelines.send(std::exchange(frames, {}), static_cast<PortIndex>((choices & kPortBits) % 3));
    if ((choices & kIsLater) != 0) pipelines.wait(1s);
  }
  // The error about a packet that has waited may wait as long.
  pipelines.wait(4s);
  pipelines.wait(4s);
  require(Rig::buffers_in_use() == 0, "a packet buffer has not come back");
}

/// Behind its SRH of one segment.
Bytes fragment_of(const Bytes& whole, std::size_t from, std::size_t to) {
  constexpr std::size_t kHeaders = 78;
  bgp::Writer fragment;
  fragment.append(std::span(whole).first(18))
      .u16(32 + to - from)
      .append(std::span(whole).subspan(20, 34));
  fragment.u8(44).append(std::span(whole).subspan(55, 23));
  fragment.u8(whole[54]).u8(0).u16(from | (kHeaders + to < whole.size() ? 1 : 0)).u32(7);
  return fragment.append(std::span(whole).subspan(kHeaders + from, to - from)).bytes();
}

/// A Packet Too Big about one of our outer packets.
Bytes tunnel_error() {
  Bytes quoted = tunnel({"fc00:0:2::"}, make_frame(ipv4_flow()));
  std::ranges::copy(sid("2001:db8:2::1").octets, &quoted[22]);
  const auto length = static_cast<std::uint16_t>(quoted.size() - 6);
  Bytes error =
      make_frame({.destination = address("2001:db8:2::1"), .protocol = 58, .payload = length});
  std::ranges::copy(
      bgp::Writer().u32(0x0200'0000).u32(1300).append(std::span(quoted).subspan(14)).bytes(),
      &error[54]);
  bgp::Reader words{std::span(error).subspan(22)};
  unsigned sum = 58U + length;
  while (!words.empty()) sum += words.u16();
  std::ranges::copy(bgp::Writer().u16(0xffff - sum % 0xffff).bytes(), &error[56]);
  return error;
}

std::vector<Bytes> pipeline_seeds() {
  std::vector<Bytes> seeds;
  const auto add = [&](std::initializer_list<Bytes> frames) {
    for (const int choices : {int{kWithChecksum}, kWithChecksum | 1, kWithChecksum | kIsLong | 1}) {
      bgp::Writer seed;
      for (const Bytes& frame : frames) seed.u8(static_cast<unsigned>(choices)).counted(1, frame);
      seeds.push_back(seed.bytes());
    }
  };
  for (const char* to : {"2001:db8:9::1", "198.51.100.1", "2001:db8:5e::1", "10.0.0.1", "10.0.0.2",
                         "2001:db8:7::1", "2001:db8:b::1", "fc00:0:f::"}) {
    add({make_frame({address(to)}), make_frame({address(to), 1, 6, 2})});
  }
  for (const char* to : {"fc00:0:a:1::", "fc00:0:c:1::", "fc00:0:a:2::", "fc00:0:a:3::",
                         "fc00:0:a:4::", "fc00:0:a:b5::"}) {
    add({tunnel({to, "fc00:0:2::"}, make_frame(ipv6_flow())),
         tunnel({to}, make_frame(ipv4_flow()))});
  }
  const Bytes whole = tunnel({"fc00:0:a:4::"}, make_frame(ipv6_flow()));
  add({fragment_of(whole, 0, 48), fragment_of(whole, 48, 64)});
  add({tunnel_error()});
  return seeds;
}

}  // namespace

const FuzzTarget kPipelineTarget{"pipeline", fuzz_pipeline, pipeline_seeds};

}  // namespace headway::test
