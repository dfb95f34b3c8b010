// The output of a session, with back-pressure. UPDATEs and ROUTE-REFRESH messages are made only
// once the socket has taken all earlier output, so a peer that does not read holds up one batch.
// The send hold timer (RFC 9687) ends such a session.
#pragma once

#include <optional>

#include "base/stream.hpp"
#include "base/system_clock.hpp"
#include "bgp/export/adj_rib_out.hpp"

namespace headway::bgp {

/// The send hold time for a negotiated hold time, or 0 for none (RFC 9687, 4.3 and 6).
Duration default_send_hold_time(Duration hold_time);

class Sender {
 public:
  Sender(EventLoop& loop, Stream& stream, const SessionContext& session)
      : stream_(stream), session_(session), send_hold_timer_(loop), next_update_timer_(loop) {}

  /// For an established session. `on_stalled` is called if output has waited for `send_hold_time`
  /// without the socket taking any.
  void start(ExportTable& exports, Duration send_hold_time, Callback on_stalled);
  void stop();

  /// Queues a message, whatever is waiting. The caller bounds the number of such messages.
  void send(ByteView message);
  bool is_idle() const { return stream_.backlog() == 0; }

  /// Answers the peer's ROUTE-REFRESH.
  void resend_routes(RouteFamily family);
  /// Sends a ROUTE-REFRESH for each family of the session.
  void request_routes();

  /// The stream calls this when the socket has taken some output.
  void on_sent();

 private:
  void send_batch();
  void restart_send_hold_timer();

  Stream& stream_;
  const SessionContext& session_;
  SystemClock clock_;
  /// Present while the session is established.
  std::optional<AdjRibOut> adj_rib_out_;
  bool is_request_due_ = false;
  Duration send_hold_time_{};
  Callback on_stalled_;
  Timer send_hold_timer_;
  Timer next_update_timer_;
};

}  // namespace headway::bgp
