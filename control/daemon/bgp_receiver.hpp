// The headend's side of BGP: from the peers' sessions to the model and the state on disk.
#pragma once

#include "bgp/rib/importer.hpp"
#include "bgp/session/speaker.hpp"
#include "compile/compiler.hpp"
#include "store/learned_paths.hpp"
#include "store/state_store.hpp"

namespace headway {

class BgpReceiver : private bgp::PeerObserver {
 public:
  /// `wake` asks for step() to be called.
  BgpReceiver(EventLoop& loop, const Clock& clock, const bgp::Settings& settings, Model& model,
              StateStore& state, Wake wake, Compiler& compiler);

  /// Takes back the routes of an NLRI from the state file, as stale ones.
  void restore(const LearnedPaths& learned);

  /// Nothing stays of a peer that is removed. On failure nothing has changed.
  Expected<> reconfigure(const std::vector<bgp::PeerSettings>& peers);
  /// `observer` is told when a peering comes up or goes down.
  void observe(std::function<void(const bgp::Peer&)> observer) { observer_ = std::move(observer); }

  /// Call about once a second.
  void tick() { stale_routes_.tick(clock_.now()); }
  /// Withdraws or marks one route of a lost peer. Returns false if no such work was left.
  bool step() { return stale_routes_.step(clock_.now().wall); }

  bgp::Speaker& speaker() { return speaker_; }
  const bgp::Rib& rib() const { return rib_; }
  const bgp::Importer& importer() const { return importer_; }

 private:
  void on_up(const bgp::Session& session) override;
  bgp::OrReset<> on_update(const bgp::Session& session, bgp::Update&& update) override;
  void on_down(const bgp::Session& session) override;
  void tell_observer(const bgp::Session& session) const;

  const Clock& clock_;
  StateStore& state_;
  Compiler& compiler_;
  bgp::Rib rib_;
  bgp::StaleRoutes stale_routes_;
  bgp::Importer importer_;
  bgp::Speaker speaker_;
  std::function<void(const bgp::Peer&)> observer_;
};

}  // namespace headway
