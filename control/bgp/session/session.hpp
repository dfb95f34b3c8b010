// One TCP connection to a peer, from OpenSent on (RFC 4271, 8.2.2). The states before it, and the
// choice between two connections, are the Peer's.
#pragma once

#include <string>

#include "base/stream.hpp"
#include "bgp/session/sender.hpp"
#include "bgp/update/update.hpp"

namespace headway::bgp {

enum class State : std::uint8_t { kIdle, kConnect, kActive, kOpenSent, kOpenConfirm, kEstablished };

std::string_view name_of(State state);

/// What a speaker shares with its peers and their sessions.
struct SpeakerContext {
  EventLoop& loop;
  const Settings& local;
  ExportTable& exports;
  Duration (*send_hold_time)(Duration hold_time);
};

class Session {
 public:
  /// No callback may destroy the session before it returns.
  class Owner {
   public:
    virtual ~Owner() = default;
    /// The peer's OPEN is acceptable, so its router ID is known.
    virtual void on_open(Session& session) = 0;
    virtual void on_established(Session& session) = 0;
    /// An error ends the session.
    virtual OrReset<> on_update(Session& session, Update update) = 0;
    virtual void on_closed(Session& session, State last_state, const std::string& reason) = 0;
  };

  /// Sends our OPEN.
  Session(const SpeakerContext& speaker, Stream stream, const PeerSettings& peer, Owner& owner);

  /// The state is kIdle once the session has closed.
  State state() const { return state_; }
  const SessionContext& context() const { return context_; }
  Duration hold_time() const { return hold_time_; }
  /// Whether the session ended without a NOTIFICATION either way.
  bool was_lost() const { return was_lost_; }

  /// Asks the peer for a route refresh of every family.
  void request_routes() { sender_.request_routes(); }
  void close(const Notification& notification);
  /// Ends the session without a NOTIFICATION.
  void lose(const std::string& reason);

 private:
  std::size_t on_data(ByteView input);
  OrReset<> handle(const Message& message);
  OrReset<> handle_open(ByteView body);
  OrReset<> handle_update(ByteView body);
  OrReset<> pass_on(Update update);
  void restart_hold_timer();
  void establish();
  void schedule_keepalive();
  void finish(const std::string& reason);

  SpeakerContext speaker_;
  Stream stream_;
  Owner& owner_;
  SessionContext context_;
  Sender sender_;
  State state_ = State::kOpenSent;
  bool was_lost_ = false;
  Duration hold_time_ = 4min;  // Until the OPEN: RFC 4271, 8.2.2
  Timer hold_timer_;
  Timer keepalive_timer_;
  /// Holds the rest of a large UPDATE until the next turn of the loop. Input waits meanwhile.
  Timer rest_of_update_;
};

}  // namespace headway::bgp
