#pragma once

#include <set>

#include "bgp/session/peer.hpp"
#include "bgp/wire/advertisement.hpp"

namespace headway::bgp {

/// Tells every peer the same set of routes, and takes none from them.
class Announcer : public PeerObserver {
 public:
  /// Established peers are sent the difference.
  void replace(Advertisements advertisements);
  const Advertisements& advertisements() const { return advertisements_; }

  void on_up(Session& session) override;
  OrReset<> on_update(const Session& /*session*/, Update /*update*/) override { return {}; }
  void on_refresh(Session& session, RouteFamily family) override;
  void on_down(const Session& session) override;

 private:
  Advertisements advertisements_;
  std::set<Session*, std::less<>> sessions_;
};

}  // namespace headway::bgp
