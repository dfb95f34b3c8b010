#include "bgp/session/session.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/log.hpp"

namespace headway::bgp {
namespace {

/// An extended message may hold 16,000 routes, too many for one turn of the loop.
constexpr std::size_t kRoutesPerTurn = 256;

Open our_open(const Settings& local, const PeerSettings& peer) {
  Capabilities capabilities{
      .families = peer.families,
      .four_octet_as = true,
      .extended_next_hop = peer.families.contains(RouteFamily::kIpv4Unicast),
      .metadata = families_with(&FamilyInfo::has_metadata_capability, peer.families),
      .route_refresh = true,
      .extended_messages = true};
  if (peer.add_path) capabilities.add_path_receive = peer.families;
  if (peer.add_path && local.announces) {
    capabilities.add_path_send = families_with(&FamilyInfo::sends_add_path, peer.families);
  }
  if (peer.graceful_restart) capabilities.graceful_restart.emplace();
  capabilities.running_schedules = peer.schedule_format == ScheduleFormat::k10 &&
                                   (peer.families.contains(RouteFamily::kIpv4SrPolicy) ||
                                    peer.families.contains(RouteFamily::kIpv6SrPolicy));
  return {local.asn, peer.hold_time, local.router_id, capabilities};
}

}  // namespace

std::string_view name_of(State state) {
  constexpr std::array kNames = {"idle",      "connect",      "active",
                                 "open-sent", "open-confirm", "established"};
  return kNames.at(static_cast<std::size_t>(state));
}

Session::Session(const SpeakerContext& speaker, Stream stream, const PeerSettings& peer,
                 Owner& owner)
    : speaker_(speaker),
      stream_(std::move(stream)),
      owner_(owner),
      context_{speaker.local, peer, {}, {}, stream_.local_address()},
      sender_(speaker.loop, stream_, context_),
      hold_timer_(speaker.loop),
      keepalive_timer_(speaker.loop),
      rest_of_update_(speaker.loop) {
  // Input never waits for output, as it would with `max_backlog`: two speakers that both send a
  // table would wait for each other.
  stream_.start({.on_data = [this](ByteView input) { return on_data(input); },
                 .on_close = [this](const std::string& reason) { lose(reason); },
                 .on_sent = [this] { sender_.on_sent(); }});
  sender_.send(encode(our_open(speaker.local, peer), speaker.local.codepoints));
  restart_hold_timer();
}

void Session::close(const Notification& notification) {
  if (state_ == State::kIdle) return;
  sender_.send(encode(notification));
  finish("sent " + to_string(notification));
}

void Session::lose(const std::string& reason) {
  was_lost_ = true;
  finish(reason);
}

void Session::finish(const std::string& reason) {
  if (state_ == State::kIdle) return;
  hold_timer_.cancel();
  keepalive_timer_.cancel();
  rest_of_update_.cancel();
  sender_.stop();
  owner_.on_closed(*this, std::exchange(state_, State::kIdle), reason);
}

std::size_t Session::on_data(ByteView input) {
  std::size_t used = 0;
  while (state_ != State::kIdle && !rest_of_update_.is_running()) {
    const auto message = next_message(input.subspan(used), context_.agreed.max_message_size());
    if (!message) close(message.error());
    const std::optional<Message> whole = message.value_or(std::nullopt);
    if (!whole) break;
    used += kHeaderSize + whole->body.size();
    if (const auto handled = handle(*whole); !handled) close(handled.error());
  }
  if (state_ == State::kIdle) return input.size();
  if (used != 0) restart_hold_timer();
  return used;
}

OrReset<> Session::handle(const Message& message) {
  if (message.type == MessageType::kNotification) {
    finish("received " + to_string(decode_notification(message.body)));
    return {};
  }
  const auto unexpected = [&](ErrorCode code) {
    const auto type = static_cast<std::uint8_t>(message.type);
    return reset(code, fmt::format("a message of type {} in state {}", type, name_of(state_)),
                 {type});
  };
  if (state_ == State::kOpenSent) {
    if (message.type != MessageType::kOpen) return unexpected(ErrorCode::kUnexpectedInOpenSent);
    return handle_open(message.body);
  }
  if (state_ == State::kOpenConfirm) {
    if (message.type != MessageType::kKeepalive) {
      return unexpected(ErrorCode::kUnexpectedInOpenConfirm);
    }
    establish();
    return {};
  }
  if (message.type == MessageType::kOpen) return unexpected(ErrorCode::kUnexpectedInEstablished);
  if (message.type == MessageType::kUpdate) return handle_update(message.body);
  if (message.type == MessageType::kRouteRefresh) {
    // RFC 2918, 4: a request for a family that was not agreed is ignored.
    const auto family = decode_route_refresh(message.body, context_.local.codepoints);
    if (family && context_.agreed.families.contains(*family)) sender_.resend_routes(*family);
  }
  return {};
}

// RFC 4271, 6.2; RFC 6286, 2.2
OrReset<> Session::handle_open(ByteView body) {
  const auto open = decode_open(body, context_.local.codepoints);
  if (!open) return tl::unexpected(open.error());
  if (open->asn != context_.peer.asn) {
    return reset(ErrorCode::kBadPeerAs,
                 fmt::format("the peer is in AS {}, not {}", open->asn, context_.peer.asn));
  }
  if (context_.is_internal() && open->router_id == context_.local.router_id) {
    return reset(ErrorCode::kBadIdentifier,
                 fmt::format("the peer has our router ID, {}", open->router_id));
  }
  context_.peer_router_id = open->router_id;
  context_.agreed =
      in_common(our_open(context_.local, context_.peer).capabilities, open->capabilities);
  hold_time_ = std::min(context_.peer.hold_time, open->hold_time);

  owner_.on_open(*this);
  if (state_ == State::kIdle) return {};
  state_ = State::kOpenConfirm;
  sender_.send(frame(MessageType::kKeepalive, {}));
  schedule_keepalive();
  return {};
}

void Session::establish() {
  state_ = State::kEstablished;
  const Duration limit = speaker_.send_hold_time(hold_time_);
  sender_.start(speaker_.exports, limit, [this, limit] {
    // RFC 9687, 5
    log::error("peer {}: the send hold timer has expired", context_.peer.address);
    close({ErrorCode::kSendHoldTimerExpired,
           fmt::format("the peer read nothing for {} s", to_seconds(limit)),
           {}});
  });
  owner_.on_established(*this);
}

OrReset<> Session::handle_update(ByteView body) {
  return decode_update(body, context_).and_then([this](Update update) {
    for (const RouteFamily family : update.broken_families) context_.agreed.families.erase(family);
    return pass_on(std::move(update));
  });
}

OrReset<> Session::pass_on(Update update) {
  auto part = split_off(update, kRoutesPerTurn);
  if (!part) return owner_.on_update(*this, std::move(update));
  stream_.pause();
  rest_of_update_.start({}, [this, rest = std::move(update)]() mutable {
    if (const auto passed = pass_on(std::move(rest)); !passed) return close(passed.error());
    if (!rest_of_update_.is_running()) stream_.resume();
  });
  return owner_.on_update(*this, std::move(*part));
}

void Session::restart_hold_timer() {
  if (hold_time_ == 0s) return hold_timer_.cancel();
  hold_timer_.start(hold_time_, [this] {
    close({ErrorCode::kHoldTimerExpired,
           fmt::format("nothing came for {} s", to_seconds(hold_time_)),
           {}});
  });
}

void Session::schedule_keepalive() {
  if (hold_time_ == 0s) return;
  keepalive_timer_.start(hold_time_ / 3, [this] {
    // Output that is waiting restarts the peer's hold timer as well as a KEEPALIVE behind it would.
    if (sender_.is_idle()) sender_.send(frame(MessageType::kKeepalive, {}));
    schedule_keepalive();
  });
}

}  // namespace headway::bgp
