#include "updates.hpp"

#include <random>
#include <set>

#include "base/system_clock.hpp"
#include "bgp/wire/message.hpp"
#include "support/packets.hpp"

namespace headway::perf {
namespace {

using bgp::MessageType;
using bgp::Writer;

constexpr std::uint32_t kEndpoints = 64;
constexpr std::uint32_t kUnicast = 0x0001'01;
constexpr std::uint32_t kSrPolicy = 0x0002'49;

/// RFC 4760, 3. `others` are more attributes.
bgp::Bytes announce(std::uint32_t afi_and_safi, const IpAddress& next_hop, bgp::ByteView nlri,
                    bgp::ByteView others) {
  const Writer reach =
      Writer().number(afi_and_safi, 3).counted(1, next_hop.bytes()).u8(0).append(nlri);
  const Writer attributes =
      Writer().u16(0x900e).counted(2, reach).u32(0x4001'0100).number(0x4002'00, 3).append(others);
  return bgp::frame(MessageType::kUpdate, Writer().u16(0).counted(2, attributes));
}

}  // namespace

bgp::Bytes greeting() {
  Writer paths;
  for (const std::uint32_t family : {kUnicast, kSrPolicy}) {
    paths.u16(0x0104).u16(family >> 8).u16(family & 0xff);
  }
  paths.u16(0x0506).u16(1).u16(1).u16(2);  // RFC 8950, 4
  const Writer open =
      Writer().u8(4).u16(65'000).u16(0).u32(100).counted(1, Writer().u8(2).counted(1, paths));
  return Writer()
      .append(bgp::frame(MessageType::kOpen, open))
      .append(bgp::frame(MessageType::kKeepalive, {}))
      .bytes();
}

PolicyKey policy_key(std::uint32_t number) {
  static const IpAddress kFirst = test::address("fc00:0:e::");
  PolicyKey key{1 + number / kEndpoints, kFirst};
  key.endpoint.octets.back() = static_cast<std::uint8_t>(number % kEndpoints);
  return key;
}

// RFC 9830, 2; draft-zzd-idr-sr-policy-scheduling-10
bgp::Bytes scheduled_policy(std::uint32_t number, const Ipv6Address& first_sid) {
  const PolicyKey key = policy_key(number);
  const Writer schedule = Writer()
                              .u16(0x0100)
                              .u32(1)
                              .u32(0x0424'0000)
                              .u64(to_unix_time(SystemClock().now().wall))
                              .u64(540)
                              .u64(1000)
                              .u32(5700);
  Writer list = Writer().u8(0);
  for (const Ipv6Address& sid :
       {first_sid, policy_key(number + 1).endpoint.mapped(), key.endpoint.mapped()}) {
    list.u32(0x0d12'0000).append(sid.octets);
  }
  const Writer path = Writer().u8(126).counted(1, schedule).u8(128).counted(2, list);
  const Writer no_advertise = Writer().number(0xc008'04, 3).u32(0xffff'ff02);
  return announce(kSrPolicy, key.endpoint,
                  Writer().u8(192).u32(1).u32(key.color).append(key.endpoint.bytes()),
                  Writer(no_advertise).u16(0xc017).counted(1, Writer().u16(15).counted(2, path)));
}

bgp::Bytes colored_routes(std::span<const Prefix> prefixes, const PolicyKey& policy) {
  Writer nlri;
  for (const Prefix& prefix : prefixes) {
    nlri.u8(prefix.length).append(prefix.address.bytes().first((prefix.length + 7U) / 8));
  }
  return announce(kUnicast, policy.endpoint, nlri,
                  Writer().number(0xc010'08, 3).u32(0x030b'0000).u32(policy.color));
}

bgp::Bytes full_table(std::size_t routes) {
  std::mt19937 random(1);
  std::geometric_distribution<int> shortening(0.5);
  std::uniform_int_distribution<std::uint32_t> addresses(11U << 24, (127U << 24) - 1);
  std::set<Prefix> seen;
  std::vector<Prefix> group;
  Writer table;
  while (seen.size() < routes) {
    const auto length = static_cast<std::uint8_t>(std::max(16, 24 - shortening(random)));
    const Prefix prefix =
        Prefix::covering(IpAddress::of(Writer().u32(addresses(random)).bytes()), length);
    if (seen.insert(prefix).second) group.push_back(prefix);
    if (group.size() < 8 && seen.size() < routes) continue;
    table.append(colored_routes(std::exchange(group, {}),
                                policy_key(static_cast<std::uint32_t>(seen.size() / 8 % 6400))));
  }
  return table.bytes();
}

}  // namespace headway::perf
