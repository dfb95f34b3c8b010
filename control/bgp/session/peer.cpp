#include "bgp/session/peer.hpp"

#include <algorithm>
#include <random>
#include <utility>

#include "base/log.hpp"
#include "base/time_text.hpp"
#include "bgp/session/protection.hpp"

namespace headway::bgp {
namespace {

Notification collision() { return {ErrorCode::kCollision, "the other connection is kept", {}}; }

/// RFC 4271, 10: jitter keeps two speakers from dialling in step.
Duration jittered(Duration interval) {
  static std::minstd_rand random{std::random_device{}()};
  return interval * std::uniform_int_distribution(750, 1000)(random) / 1000;
}

}  // namespace

Peer::Peer(const SpeakerContext& speaker, PeerSettings settings, PeerObserver& observer)
    : speaker_(speaker),
      settings_(std::move(settings)),
      observer_(observer),
      retry_(speaker.loop),
      kept_out_(speaker.loop) {}

void Peer::start() {
  running_ = true;
  if (!settings_.passive) dial();
}

void Peer::stop(const Notification& why) {
  running_ = false;
  close_all(why);
}

void Peer::reconfigure(const PeerSettings& settings) {
  const bool resets = !settings_.has_same_session(settings);
  const bool lets_in = kept_out_.is_running() && settings.max_prefixes != settings_.max_prefixes;
  if (lets_in) kept_out_.cancel();
  if (resets) stop({ErrorCode::kConfigurationChange, "its settings have changed", {}});
  settings_ = settings;
  if (resets || lets_in) start();
}

void Peer::reset() {
  close_all({ErrorCode::kAdministrativeReset, "reset by the operator", {}});
  dial_later();
}

void Peer::close_all(const Notification& notification) {
  kept_out_.cancel();
  retry_.cancel();
  dialer_.reset();
  for (const auto& session : {outgoing_, incoming_}) {
    if (session) session->close(notification);
  }
}

Expected<> Peer::refresh() const {
  Session* session = established();
  if (session == nullptr) return fail("peer {} is not established", settings_.address);
  const Capabilities& agreed = session->context().agreed;
  if (!agreed.route_refresh) return fail("peer {} does not offer route refresh", settings_.address);
  session->request_routes();
  return {};
}

void Peer::dial() {
  dialer_.emplace(
      speaker_.loop, SocketAddress{settings_.address, settings_.port}, settings_.local_address,
      [this](int socket) { return protect_dialer(socket, settings_); },
      [this](Expected<Stream> stream) {
        dialer_.reset();
        if (!stream) return note_error("cannot connect: " + stream.error());
        retry_.cancel();
        Session::Owner& owner = *this;
        outgoing_ = std::make_shared<Session>(speaker_, std::move(*stream), settings_, owner);
      });
  // This also gives up on an attempt that gets no answer.
  dial_later();
}

void Peer::dial_later() {
  if (!running_ || settings_.passive || kept_out_.is_running()) return;
  retry_.start(jittered(settings_.connect_retry), [this] {
    const bool is_protected = !settings_.password.empty() || settings_.ttl_security != 0;
    if (dialer_) {
      note_error(fmt::format("cannot connect: no answer{}",
                             is_protected ? "; a wrong password or TTL gets none" : ""));
    }
    dial();
  });
}

void Peer::accept(Stream stream) {
  if (!running_) return;
  if (const auto safe = protect_accepted(stream.descriptor(), settings_); !safe) {
    return note_error("refused a connection: " + safe.error());
  }
  if (kept_out_.is_running()) return stream.write(encode({ErrorCode::kConnectionRejected, {}, {}}));
  if (const Session* session = established()) {
    // RFC 4271, 6.8: an established session is kept, unless its peer may have restarted.
    const auto& restart = session->context().agreed.graceful_restart;
    if (!restart || restart->families.empty()) return stream.write(encode(collision()));
    // The established session moves aside: which end opened it no longer matters.
    if (session == incoming_.get()) outgoing_ = std::exchange(incoming_, nullptr);
  }
  if (incoming_) incoming_->close(collision());
  Session::Owner& owner = *this;
  incoming_ = std::make_shared<Session>(speaker_, std::move(stream), settings_, owner);
}

// RFC 4271, 6.8; RFC 6286, 2.3: the connection that the higher identifier opened is kept.
void Peer::on_open(Session& session) {
  Session* other = other_than(session);
  if (other == nullptr || other->state() < State::kOpenConfirm) return;
  // RFC 4724, 4.2
  if (other->state() == State::kEstablished) return other->lose("it has restarted");
  const bool keep_ours = std::pair(speaker_.local.router_id, speaker_.local.asn) >
                         std::pair(session.context().peer_router_id, settings_.asn);
  (keep_ours ? incoming_ : outgoing_)->close(collision());
}

void Peer::on_established(Session& session) {
  if (Session* other = other_than(session)) other->close(collision());
  retry_.cancel();
  dialer_.reset();
  changed_ = std::chrono::steady_clock::now();
  ++times_established_;
  log::info("peer {} is established", settings_.address);
  if (session.context().agreed.families.empty()) {
    log::warn("peer {} has no address family in common with us", settings_.address);
  }
  observer_.on_up(session);
}

OrReset<> Peer::on_update(Session& session, Update update) {
  auto taken = observer_.on_update(session, std::move(update));
  if (taken) return taken;
  log::error("peer {} is kept out for {}, or until `headway bgp reset`: {}", settings_.address,
             format_duration(settings_.max_prefixes_retry), taken.error().detail);
  kept_out_.start(settings_.max_prefixes_retry, [this] { start(); });
  if (Session* other = other_than(session)) other->close(collision());
  return taken;
}

void Peer::on_closed(Session& session, State last_state, const std::string& reason) {
  const bool has_other = other_than(session) != nullptr;
  // The session is still running, further up the stack.
  speaker_.loop.post(
      [closed = std::exchange(&session == outgoing_.get() ? outgoing_ : incoming_, nullptr)] {});

  if (last_state == State::kEstablished) {
    changed_ = std::chrono::steady_clock::now();
    last_error_ = reason;
    log::info("peer {} is down: {}", settings_.address, reason);
    observer_.on_down(session);
  } else if (!has_other) {
    note_error(reason);
  }
  if (!outgoing_ && established() == nullptr && !retry_.is_running()) dial_later();
}

void Peer::note_error(const std::string& reason) {
  if (std::exchange(last_error_, reason) != reason) {
    log::warn("peer {}: {}", settings_.address, reason);
  }
}

Session* Peer::other_than(const Session& session) const {
  return (&session == outgoing_.get() ? incoming_ : outgoing_).get();
}

State Peer::state() const {
  if (!running_ || kept_out_.is_running()) return State::kIdle;
  if (!outgoing_ && !incoming_) return dialer_ ? State::kConnect : State::kActive;
  const auto state_of = [](const auto& session) {
    return session ? session->state() : State::kIdle;
  };
  return std::max(state_of(outgoing_), state_of(incoming_));
}

Session* Peer::established() const {
  for (Session* session : {outgoing_.get(), incoming_.get()}) {
    if (session != nullptr && session->state() == State::kEstablished) return session;
  }
  return nullptr;
}

Duration Peer::time_in_state() const { return std::chrono::steady_clock::now() - changed_; }

}  // namespace headway::bgp
