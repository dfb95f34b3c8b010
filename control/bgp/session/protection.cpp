#include "bgp/session/protection.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <array>
#include <cstddef>
#include <cstring>
#include <system_error>

#include "headway/net/headers.hpp"

namespace headway::bgp {
namespace {

constexpr int kFullTtl = 255;
static_assert(kMaxPasswordSize == TCP_MD5SIG_MAXKEYLEN);

template <class T>
Expected<> set_option(int socket, int level, int option, const T& value, std::string_view what) {
  if (setsockopt(socket, level, option, &value, sizeof value) == 0) return {};
  return fail("Linux refuses {}: {}", what, std::generic_category().message(errno));
}

bool is_ipv4(const PeerSettings& peer) { return peer.address.family == Family::kIpv4; }

int least_ttl(const PeerSettings& peer) { return kFullTtl + 1 - peer.ttl_security; }

Expected<> set_password(int socket, const PeerSettings& peer) {
  tcp_md5sig signature{};
  signature.tcpm_addr.ss_family = is_ipv4(peer) ? AF_INET : AF_INET6;
  auto* address = reinterpret_cast<std::uint8_t*>(&signature.tcpm_addr);
  address += is_ipv4(peer) ? offsetof(sockaddr_in, sin_addr) : offsetof(sockaddr_in6, sin6_addr);
  std::ranges::copy(peer.address.bytes(), address);
  signature.tcpm_keylen = static_cast<std::uint16_t>(peer.password.size());
  std::memcpy(signature.tcpm_key, peer.password.data(), peer.password.size());
  // An empty one deletes the key, and fails if there was none.
  const auto set = set_option(socket, IPPROTO_TCP, TCP_MD5SIG, signature, "the TCP MD5 password");
  return peer.password.empty() ? Expected<>{} : set;
}

Expected<> set_ttl_option(int socket, const PeerSettings& peer, int for_ipv4, int for_ipv6,
                          int value) {
  if (peer.ttl_security == 0) return {};
  return set_option(socket, is_ipv4(peer) ? IPPROTO_IP : IPPROTO_IPV6,
                    is_ipv4(peer) ? for_ipv4 : for_ipv6, value, "TTL security");
}

Expected<> send_with_full_ttl(int socket, const PeerSettings& peer) {
  return set_ttl_option(socket, peer, IP_TTL, IPV6_UNICAST_HOPS, kFullTtl);
}

Expected<> require_ttl(int socket, const PeerSettings& peer) {
  return set_ttl_option(socket, peer, IP_MINTTL, IPV6_MINHOPCOUNT, least_ttl(peer));
}

}  // namespace

Expected<> protect_listener(int socket, const PeerSettings& peer) {
  return set_password(socket, peer)
      .and_then([&] { return send_with_full_ttl(socket, peer); })
      .and_then([&]() -> Expected<> {
        if (peer.ttl_security == 0) return {};
        return set_option(socket, IPPROTO_TCP, TCP_SAVE_SYN, 1, "TTL security");
      });
}

// The listener is shared with peers that may be far away, so it cannot have a least TTL. The SYN
// answers for whatever was queued before the connection got its own.
Expected<> protect_accepted(int socket, const PeerSettings& peer) {
  if (peer.ttl_security == 0) return {};
  std::array<std::uint8_t, 2048> syn{};
  socklen_t size = syn.size();
  if (getsockopt(socket, IPPROTO_TCP, TCP_SAVED_SYN, syn.data(), &size) != 0 || size == 0) {
    return fail("its TTL is not known");
  }
  const int ttl =
      syn.at(is_ipv4(peer) ? offsetof(Ipv4Header, time_to_live) : offsetof(Ipv6Header, hop_limit));
  if (ttl < least_ttl(peer)) {
    return fail("its TTL is {}, and ttl_security asks for at least {}", ttl, least_ttl(peer));
  }
  return require_ttl(socket, peer);
}

Expected<> protect_dialer(int socket, const PeerSettings& peer) {
  return set_password(socket, peer)
      .and_then([&] { return send_with_full_ttl(socket, peer); })
      .and_then([&] { return require_ttl(socket, peer); });
}

}  // namespace headway::bgp
