// UDP datagrams at a headend that probes in every mode and reflects. Its own probes go unanswered,
// unless the input asks for one to be echoed, changed.
//
// Each datagram follows an octet of choices and an octet of length.
#include "bgp/wire/bytes.hpp"
#include "support/probe_rig.hpp"
#include "target.hpp"

namespace headway::test {
namespace {

constexpr unsigned kKindBits = 7;
constexpr unsigned kAfterPause = 8;
constexpr unsigned kInTunnel = 16;
enum : std::uint8_t { kToStamp, kToSbfd, kFromStamp, kFromSbfd, kEchoed };

constexpr std::string_view kProbing = R"(
[dataplane]
flows = 64
[reflector]
stamp = true
sbfd_discriminators = [1]
sources = ["fc00:0:2::/48"]
[[local_sid]]
sid = "fc00:0:a:4::"
behavior = "End.DT46"
[[policy]]
color = 1
endpoint = "fc00:0:2::1"
probe = { mode = "loopback" }
path = [{ segment_list = [{ segments = "fc00:0:1::" }] }]
[[policy]]
color = 2
endpoint = "fc00:0:2::1"
probe = { mode = "stamp" }
path = [{ segment_list = [{ segments = "fc00:0:1::" }] }]
[[policy]]
color = 3
endpoint = "fc00:0:2::1"
probe = { mode = "sbfd", discriminator = 1 }
path = [{ segment_list = [{ segments = "fc00:0:1::" }] }]
)";

/// What a sound reflector would send back, with `changes` laid over its payload. No mutation would
/// guess a session's token.
Bytes echo_of(const Bytes& probe, Input changes) {
  const Bytes inner = decapsulated(probe);
  bgp::Reader udp(std::span(inner).subspan(54));
  const std::uint16_t sender = udp.u16();
  const std::uint16_t reflector = udp.u16();
  Bytes payload(inner.begin() + 62, inner.end());
  if (reflector == kStampPort) std::copy_n(payload.begin(), 14, &payload[24]);
  if (reflector == kSbfdPort) {
    std::swap_ranges(&payload[4], &payload[8], &payload[8]);
    payload[1] = 0xc0;
  }
  for (std::size_t i = 0; i < std::min(changes.size(), payload.size()); ++i) {
    payload[i] ^= changes[i];
  }
  return udp_frame(reflector == sender ? "2001:db8:2::1" : "fc00:0:2::1", reflector,
                   "2001:db8:2::1", sender, payload);
}

Bytes datagram_of(unsigned kind, Input payload, const Bytes& last_probe) {
  if (kind >= kEchoed) return echo_of(last_probe, payload);
  const std::uint16_t well_known = kind == kToStamp || kind == kFromStamp ? kStampPort : kSbfdPort;
  const auto other = static_cast<std::uint16_t>(kFirstProbePort + kind - 1);
  const bool is_probe = kind <= kToSbfd;
  return udp_frame("fc00:0:2::1", is_probe ? other : well_known, "2001:db8:2::1",
                   is_probe ? well_known : other, {payload.begin(), payload.end()});
}

void fuzz_probes(Input input) {
  static ProbeRig rig(kProbing);
  rig.links[1].is_up = false;
  rig.run(1ms);
  const auto accounted = [] {
    return rig.total_drops() + rig.counters.events(PacketEvent::kProbeReplies) +
           rig.counters.events(PacketEvent::kProbesReflected);
  };
  for (bgp::Reader reader(input); !reader.empty();) {
    const std::uint8_t choices = reader.u8();
    if ((choices & kAfterPause) != 0) rig.run(7ms);
    const Bytes frame = datagram_of(choices & kKindBits, reader.counted(1), rig.last_probe);
    const std::uint64_t before = accounted();
    const Outcome outcome =
        rig.receive((choices & kInTunnel) != 0 ? tunnel({"fc00:0:a:4::"}, frame) : frame);
    rig.run(200us);
    require(accounted() == before + 1, "a datagram is not counted exactly once");
    require(!outcome.answer ||
                outcome.frame.size() <= std::max<std::size_t>(frame.size(), 62 + kStampSize),
            "an answer is longer than its probe");
  }
  for (const auto& [slot, entry] : rig.compiler.policies().probes().lists()) {
    const ProbeRecord& record = *entry.list.probe->record;
    require(record.received.value() + record.lost.value() <= record.sent.value(),
            "more probes are answered or lost than were sent");
  }
  require(Rig::buffers_in_use() == 0, "a packet buffer has not come back");
}

std::vector<Bytes> probe_seeds() {
  const Bytes sbfd = from_hex("20620318 0000abcd 00000001 00002710 00000000 00000000");
  std::vector<Bytes> seeds;
  for (const unsigned extra : {0U, kInTunnel}) {
    bgp::Writer seed;
    seed.u8(kToStamp | extra).counted(1, Bytes(48)).u8(kToSbfd | extra).counted(1, sbfd);
    seed.u8(kFromStamp | extra).counted(1, Bytes(44)).u8(kFromSbfd | extra).counted(1, sbfd);
    for (int i = 0; i < 8; ++i) seed.u8(kEchoed | kAfterPause | extra).counted(1, Bytes(24));
    seeds.push_back(seed.bytes());
  }
  return seeds;
}

}  // namespace

const FuzzTarget kProbesTarget{"probes", fuzz_probes, probe_seeds};

}  // namespace headway::test
