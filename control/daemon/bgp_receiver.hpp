// The headend's side of BGP: from the peers' sessions to the model and the state on disk.
#pragma once

#include "bgp/rib/importer.hpp"
#include "bgp/session/speaker.hpp"
#include "compile/compiler.hpp"
#include "store/state_store.hpp"

namespace headway {

class BgpReceiver : private bgp::PeerObserver {
 public:
  /// `wake` asks for step() to be called.
  BgpReceiver(EventLoop& loop, const Clock& clock, const bgp::Settings& settings, Model& model,
              StateStore& state, Wake wake, Compiler& compiler);

  /// Takes back the routes of an NLRI from the state file, as stale ones.
  void restore(const bgp::PolicyNlri& nlri, std::vector<bgp::RibEntry> entries);

  /// Nothing stays of a peer that is removed. On failure nothing has changed.
  Expected<> reconfigure(const std::vector<bgp::PeerSettings>& peers);
  /// It is told when a peering comes up or goes down.
  void observe(std::function<void(const bgp::Peer&)> observer) { observer_ = std::move(observer); }

  /// Call about once a second.
  void tick() { retention_.tick(clock_.now()); }
  /// Does a small part of what lost peers have left to do. Returns false if there was nothing.
  bool step() { return retention_.step(clock_.now().wall); }

  bgp::Speaker& speaker() { return speaker_; }
  const bgp::Rib& rib() const { return rib_; }
  const bgp::Importer& importer() const { return importer_; }

 private:
  void on_up(bgp::Session& session) override;
  bgp::OrReset<> on_update(const bgp::Session& session, bgp::Update update) override;
  void on_refresh(bgp::Session& /*session*/, bgp::RouteFamily /*family*/) override {}
  void on_down(const bgp::Session& session) override;
  void tell_observer(const bgp::Session& session) const;

  const Clock& clock_;
  StateStore& state_;
  Compiler& compiler_;
  bgp::Rib rib_;
  bgp::Retention retention_;
  bgp::Importer importer_;
  bgp::Speaker speaker_;
  std::function<void(const bgp::Peer&)> observer_;
};

}  // namespace headway
