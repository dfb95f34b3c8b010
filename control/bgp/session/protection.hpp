// TCP MD5 signatures (RFC 2385) and TTL security (RFC 5082) on a peer's sockets. Linux does the
// work, and drops without a word what fails either check.
#pragma once

#include "model/bgp_settings.hpp"

namespace headway::bgp {

/// For each peer of the socket's family. It takes away a password that the peer no longer has.
Expected<> protect_listener(int socket, const PeerSettings& peer);
/// An error means that the connection must be turned away.
Expected<> protect_accepted(int socket, const PeerSettings& peer);
/// Before connect().
Expected<> protect_dialer(int socket, const PeerSettings& peer);

}  // namespace headway::bgp
