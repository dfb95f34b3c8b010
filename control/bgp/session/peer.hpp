// A configured peer: dials and accepts connections, and keeps at most one of them established.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "bgp/session/session.hpp"

namespace headway::bgp {

/// The receiving side of a speaker. This base class ignores all that the peers send.
class PeerObserver {
 public:
  virtual ~PeerObserver() = default;
  virtual void on_up(const Session& /*session*/) {}
  /// An error ends the session, and keeps the peer out for its `max_prefixes_retry`.
  virtual OrReset<> on_update(const Session& /*session*/, Update&& /*update*/) { return {}; }
  virtual void on_down(const Session& /*session*/) {}
};

class Peer : private Session::Owner {
 public:
  Peer(const SpeakerContext& speaker, PeerSettings settings, PeerObserver& observer);

  /// Starts dialling, unless the peer is passive.
  void start();
  /// Sends the NOTIFICATION, and takes no more connections.
  void stop(const Notification& why);
  /// Ends the session only if the change calls for that.
  void reconfigure(const PeerSettings& settings);
  void accept(Stream stream);
  /// Ends the session, or the time for which the peer is kept out, and starts anew.
  void reset();
  /// Asks the peer to send its routes again.
  Expected<> refresh() const;

  const PeerSettings& settings() const { return settings_; }
  State state() const;
  Session* established() const;
  /// The time since the peering last came up or went down.
  Duration time_in_state() const;
  std::uint64_t times_established() const { return times_established_; }
  const std::string& last_error() const { return last_error_; }

 private:
  void close_all(const Notification& notification);
  void dial();
  void dial_later();
  void note_error(const std::string& reason);

  void on_open(Session& session) override;
  void on_established(Session& session) override;
  OrReset<> on_update(Session& session, Update update) override;
  void on_closed(Session& session, State last_state, const std::string& reason) override;

  Session* other_than(const Session& session) const;

  SpeakerContext speaker_;
  PeerSettings settings_;
  PeerObserver& observer_;
  bool running_ = false;
  Timer retry_;
  /// Runs while the peer is kept out.
  Timer kept_out_;
  std::optional<Dialer> dialer_;
  std::shared_ptr<Session> outgoing_;
  std::shared_ptr<Session> incoming_;
  std::chrono::steady_clock::time_point changed_ = std::chrono::steady_clock::now();
  std::uint64_t times_established_ = 0;
  std::string last_error_;
};

}  // namespace headway::bgp
