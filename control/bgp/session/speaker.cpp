#include "bgp/session/speaker.hpp"

#include <stdexcept>

#include "base/log.hpp"
#include "bgp/session/protection.hpp"

namespace headway::bgp {

namespace {

/// `listeners` must be in the order of `settings.listen`.
Expected<> protect(std::span<const Listener> listeners, const Settings& settings,
                   const PeerSettings& peer) {
  for (std::size_t i = 0; i < listeners.size(); ++i) {
    if (peer.address.family != settings.listen[i].address.family) continue;
    if (const auto safe = protect_listener(listeners[i].descriptor(), peer); !safe) {
      return fail("peer {}: {}", peer.address, safe.error());
    }
  }
  return {};
}

}  // namespace

std::vector<Listener> Speaker::bind(EventLoop& loop, const Settings& settings) {
  std::vector<Listener> listeners;
  listeners.reserve(settings.listen.size());
  for (const SocketAddress& address : settings.listen) listeners.emplace_back(loop, address);
  for (const PeerSettings& peer : settings.peers) {
    if (const auto safe = protect(listeners, settings, peer); !safe) {
      throw std::runtime_error(safe.error());
    }
  }
  return listeners;
}

Speaker::Speaker(EventLoop& loop, const Settings& settings, PeerObserver& observer,
                 Duration (*send_hold_time)(Duration))
    : context_{loop, settings, exports_, send_hold_time}, observer_(observer) {
  for (const PeerSettings& peer : settings.peers) {
    peers_.try_emplace(peer.address, context_, peer, observer);
  }
}

void Speaker::start(std::vector<Listener> listeners) {
  listeners_ = std::move(listeners);
  for (Listener& listener : listeners_) {
    listener.listen([this](Stream stream) { accept(std::move(stream)); });
  }
  for (auto& [address, peer] : peers_) peer.start();
}

void Speaker::stop() {
  listeners_.clear();
  for (auto& [address, peer] : peers_) peer.stop({ErrorCode::kShutdown, "shutting down", {}});
}

Expected<> Speaker::protect_all(const std::vector<PeerSettings>& wanted) {
  for (const PeerSettings& peer : wanted) {
    auto safe = protect(listeners_, context_.local, peer);
    if (safe) continue;
    for (const PeerSettings& done : std::span(wanted.data(), &peer + 1)) {
      const auto old = peers_.find(done.address);
      protect(listeners_, context_.local,
              old != peers_.end() ? old->second.settings() : PeerSettings{done.address});
    }
    return safe;
  }
  return {};
}

Expected<std::vector<IpAddress>> Speaker::reconfigure(const std::vector<PeerSettings>& wanted) {
  if (const auto safe = protect_all(wanted); !safe) return tl::unexpected(safe.error());
  std::vector<IpAddress> removed;
  for (const auto& [address, peer] : peers_) {
    if (std::ranges::count(wanted, address, &PeerSettings::address) == 0) {
      removed.push_back(address);
    }
  }
  for (const IpAddress& address : removed) {
    peers_.at(address).stop({ErrorCode::kPeerDeconfigured, "it is no longer a peer", {}});
    protect(listeners_, context_.local, {address});
    // The peer's closed sessions refer to it, and live until the next turn.
    context_.loop.post(
        [peer = std::make_shared<decltype(peers_)::node_type>(peers_.extract(address))] {});
  }
  for (const PeerSettings& settings : wanted) {
    const auto [peer, is_new] = peers_.try_emplace(settings.address, context_, settings, observer_);
    if (is_new) peer->second.start();
    peer->second.reconfigure(settings);
  }
  return removed;
}

void Speaker::accept(Stream stream) {
  const IpAddress address = stream.remote_address();
  if (const auto peer = peers_.find(address); peer != peers_.end()) {
    peer->second.accept(std::move(stream));
  } else {
    log::warn("refused a BGP connection from {}, which is not a configured peer", address);
  }
}

}  // namespace headway::bgp
