#pragma once

#include <map>
#include <vector>

#include "bgp/session/peer.hpp"

namespace headway::bgp {

/// The peers, and the sockets on which they may call. Anyone else is turned away. What the peers
/// send goes to the observer, and what is in exports() goes to the peers.
class Speaker {
 public:
  /// Binds the addresses in `settings.listen`, and throws if one cannot be had.
  static std::vector<Listener> bind(EventLoop& loop, const Settings& settings);

  /// `settings` must outlive the speaker.
  Speaker(EventLoop& loop, const Settings& settings, PeerObserver& observer,
          Duration (*send_hold_time)(Duration hold_time) = default_send_hold_time);

  void start(std::vector<Listener> listeners);
  void stop();

  /// Adds, changes and removes peers, and returns those that it has removed. On failure nothing has
  /// changed.
  Expected<std::vector<IpAddress>> reconfigure(const std::vector<PeerSettings>& wanted);

  ExportTable& exports() { return exports_; }
  const std::map<IpAddress, Peer>& peers() const { return peers_; }
  std::map<IpAddress, Peer>& peers() { return peers_; }

 private:
  void accept(Stream stream);
  Expected<> protect_all(const std::vector<PeerSettings>& wanted);

  ExportTable exports_;
  SpeakerContext context_;
  PeerObserver& observer_;
  std::map<IpAddress, Peer> peers_;
  std::vector<Listener> listeners_;
};

}  // namespace headway::bgp
