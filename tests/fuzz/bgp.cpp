// A peer's stream, from its OPEN through to the packets that the compiled tables forward.
// The first octet chooses the peer, whether the tables are shown, whether lengths are mended, and
// whether to stop after decoding, which is a hundred times quicker.
#include <sys/socket.h>

#include "announce/from_config.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"
#include "daemon.hpp"
#include "support/bgp_updates.hpp"

namespace headway::test {
namespace {

enum : std::uint8_t { kAsExternalPeer = 1, kWithViews = 2, kWithFraming = 4, kOnlyDecoded = 8 };

constexpr std::string_view kAnnounced = R"(
[[sid_structure]]
prefix = "fc00::/32"
[[policy]]
color = 100
endpoint = "2001:db8:e::1"
name = "sky"
binding_sid = "fc00:0:a:b5::"
priority = 3
[[policy.path]]
name = "pass"
preference = 200
schedule = { start = 1799049610, duration = 10, every = 60, count = 5 }
segment_list = [{ segments = ["fc00:0:1::", "fc00:0:e::"] }, { segments = ["fc00:0:2::"] }]
service = [{ cs_id = "2001:db8:5e::1", csci_ids = ["fc00:0:e:d6::", 7] }]
[[policy.path]]
segment_list = { segments = ["fc00:0:2::"], schedule = { start = 1799049601, end = 1799049700 } }
[[policy]]
color = 7
endpoint = "0.0.0.0"
route_target = "192.0.2.1"
drop_upon_invalid = true
path = { segment_list = { segments = ["fc00:0:1::"] } }
[[metric]]
service = "2001:db8:5e::1"
egress = "2001:db8:e::1"
capability = 100
available = "40%"
resource = 9
site = 4
preference = 2
delay = "250us"
raw_period = 60
raw_to_service = 1
raw_from_service = 2
as_scope = 65000
[[metric]]
service = "10.0.0.0/8"
egress = "2001:db8:e::1"
color = [100, 7]
service_sid = "fc00:0:2:d4::"
available = 3
[[metric]]
egress = "2001:db8:e::1"
site = 4
resource = 9
available = 5
site_availability = "50%"
)";

/// Makes each message run up to the next marker, so that one can grow or shrink by a mutation.
void mend_lengths(Bytes& stream) {
  const Bytes marker(16, 0xff);
  for (auto message = stream.begin(); stream.end() - message >= 19;) {
    const auto next = std::search(message + 19, stream.end(), marker.begin(), marker.end());
    message[16] = static_cast<std::uint8_t>((next - message) >> 8);
    message[17] = static_cast<std::uint8_t>(next - message);
    message = next;
  }
}

void decode_stream(Input stream, bool is_external) {
  const bgp::Settings local{.asn = 65000, .router_id = address("192.0.2.1")};
  const bgp::PeerSettings peer{
      .asn = is_external ? 65001U : 65000U,
      .schedule_format = is_external ? bgp::ScheduleFormat::k06 : bgp::ScheduleFormat::k10};
  bgp::SessionContext session{local, peer};
  while (const auto message =
             bgp::next_message(stream, bgp::kMaxExtendedSize).value_or(std::nullopt)) {
    // In a block of its own, where ASan sees a read past its end.
    const Bytes body(message->body.begin(), message->body.end());
    stream = stream.subspan(bgp::kHeaderSize + body.size());
    if (message->type == bgp::MessageType::kUpdate) {
      static_cast<void>(bgp::decode_update(body, session));
    }
    if (message->type != bgp::MessageType::kOpen) continue;
    if (const auto open = bgp::decode_open(body, {})) {
      session.agreed = bgp::in_common(open->capabilities, open->capabilities);
    }
  }
}

void fuzz_bgp(Input input) {
  Bytes stream(input.begin() + 1, input.end());
  if ((input[0] & kWithFraming) != 0) mend_lengths(stream);
  if ((input[0] & kOnlyDecoded) != 0) {
    return decode_stream(stream, (input[0] & kAsExternalPeer) != 0);
  }

  FuzzedDaemon& daemon = FuzzedDaemon::shared();
  {
    const Descriptor peer = FuzzedDaemon::call_as_peer((input[0] & kAsExternalPeer) != 0);
    send(peer.get(), stream.data(), stream.size(), MSG_DONTWAIT);
    daemon.settle();
    daemon.forward_some();
    if ((input[0] & kWithViews) != 0) daemon.show_all();
  }
  daemon.settle();
}

/// Each route alone, and then all, their withdrawals and the other kinds of message.
void add_streams(std::uint8_t choices, bool has_path_ids, std::vector<Bytes>& seeds) {
  const bool is_external = (choices & kAsExternalPeer) != 0;
  const bgp::Settings local{.asn = is_external ? 65001U : 65000U,
                            .router_id = address("192.0.2.100")};
  const bgp::PeerSettings headend{
      .asn = 65000,
      .schedule_format = is_external ? bgp::ScheduleFormat::k06 : bgp::ScheduleFormat::k10};
  const bgp::FamilySet all = bgp::all_families();
  const bgp::FamilySet with_path_ids = has_path_ids ? all : bgp::FamilySet{};
  const bgp::Capabilities offered{
      all, true, true, all, true, true, with_path_ids, with_path_ids, bgp::GracefulRestart{}};
  const bgp::SessionContext session{local, headend, offered, {}, local.router_id};
  const bgp::Writer opening =
      bgp::Writer()
          .u8(choices)
          .append(bgp::encode({local.asn, 90s, local.router_id, offered}, {}))
          .append(bgp::frame(bgp::MessageType::kKeepalive, {}));

  const bgp::Advertisements routes =
      advertisements_of(parse_config(kAnnounced, "seed", timeline_file(bgp::kWireRules)).value());
  bgp::Writer together = opening;
  bgp::Writer withdrawals;
  for (const auto& [route, content] : routes) {
    const Bytes update = encode_announcement(route, content, session).value();
    seeds.push_back(bgp::Writer(opening).append(update).bytes());
    together.append(update);
    withdrawals.append(encode_withdrawal(route, session));
  }
  seeds.push_back(together.bytes());
  const bgp::RouteFamily family = bgp::RouteFamily::kIpv6Unicast;
  together.append(withdrawals)
      .append(bgp::encode_end_of_rib(family, {}))
      .append(bgp::encode_route_refresh(family, {}));
  seeds.push_back(
      together.append(bgp::encode({bgp::ErrorCode::kShutdown, {}, {2, 'o', 'k'}})).bytes());
}

std::vector<Bytes> bgp_seeds() {
  std::vector<Bytes> seeds;
  add_streams(kWithFraming, false, seeds);
  add_streams(kWithViews, true, seeds);
  add_streams(kOnlyDecoded | kWithFraming, false, seeds);
  add_streams(kOnlyDecoded | kWithFraming | kAsExternalPeer, true, seeds);
  add_streams(kAsExternalPeer | kWithFraming, true, seeds);
  return seeds;
}

}  // namespace

const FuzzTarget kBgpTarget{"bgp", fuzz_bgp, bgp_seeds};

}  // namespace headway::test
