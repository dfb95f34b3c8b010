#include "stages/probe/session.hpp"

#include "headway/net/hash.hpp"

namespace headway {
namespace {

using std::chrono::microseconds;
using std::chrono::nanoseconds;

/// How long a reply may take while nothing is known of the round trip (RFC 6298, 2.1).
constexpr nanoseconds kUnknownRoundTrip = 1s;
/// A round trip may be this much longer than usual, or one interval if that is less.
constexpr nanoseconds kSlack = 10ms;
/// RFC 7880, 7.3.3
constexpr nanoseconds kAdminDownInterval = 1s;
/// A session is seen to at least this often, in case the clock has stepped.
constexpr nanoseconds kLongestRest = 1s;
constexpr std::uint32_t kMicrosecondsMask = 0x7fff'ffff;

bool is_before(std::uint32_t sequence, std::uint32_t other) {
  return static_cast<std::int32_t>(sequence - other) < 0;
}

std::uint32_t microseconds_at(ProbeTime time) {
  return static_cast<std::uint32_t>(time.time_since_epoch() / 1us) & kMicrosecondsMask;
}

/// Losses are counted as of this time, which must be recent enough for the age of a probe to fit.
ProbeTime counted_until(const ProbeRound& round) {
  return std::clamp(round.read_until, round.now - 10min, round.now);
}

nanoseconds narrow(Duration time) { return nanoseconds(static_cast<std::int64_t>(time.count())); }

std::uint64_t form_of(const ProbeSettings& settings) {
  const AddressWords address = AddressWords::of(settings.address);
  return mix(mix(address.head, address.tail),
             std::uint64_t{settings.discriminator} << 32 | std::uint64_t{settings.port} << 16 |
                 std::uint64_t{settings.misses} << 8 | static_cast<std::uint8_t>(settings.mode));
}

}  // namespace

void ProbeSession::follow(const Probe& probe, const ProbeRound& round, std::uint64_t seed) {
  if (!is_of(probe)) {
    *this = {};
    serial_ = probe.serial;
  }
  // The verdict stands, but no reply to a probe of the old form is expected.
  if (const std::uint64_t form = form_of(probe.settings); form != form_ || token_ == 0) {
    form_ = form;
    token_ = std::max<std::uint16_t>(static_cast<std::uint16_t>(mix(seed, serial_)), 1);
    oldest_ = first_valid_ = next_;
    outstanding_ = 0;
    is_polling_ = false;
    least_interval_ = {};
    settle(probe, next_, round.now);
  }
  next_send_ = std::min(next_send_, round.now + interval(probe) * 3 / 2);
  check_at_ = {};
}

bool ProbeSession::attend(const Probe& probe, const ProbeRound& round) {
  const ShortInstant wall = shortened(round.wall);
  if (wall >= check_at_ || wall < checked_at_) follow_windows(probe, round);
  checked_at_ = wall;
  if (state_ == ProbeState::kIdle) return false;

  if (round.blind.until > excused_until_) excuse(probe, round);
  const bool is_sbfd = probe.settings.mode == ProbeMode::kSbfd;
  give_up(probe, counted_until(round), is_sbfd ? allowance(probe) : patience(probe));
  judge(probe, round);
  if (round.now < next_send_) return false;

  const Time usual = interval(probe);
  const auto draw = static_cast<std::int64_t>(mix(token_, next_) & 0xff);
  if (is_sbfd) {
    // RFC 5880, 6.8.7: from 75% to 90% suits any multiplier.
    next_send_ =
        round.now + (state_ == ProbeState::kAdminDown ? usual : usual * (1280 + draw) / 1707);
  } else if (std::exchange(spreads_, false) || round.now - next_send_ > usual / 2) {
    next_send_ = round.now + usual * (128 + draw) / 256;
  } else {
    next_send_ += usual;
  }
  return true;
}

ProbeId ProbeSession::next_probe(const Probe& probe, Slot slot) const {
  // With no other probe in flight, a reply can be timed without the P bit.
  const bool polls =
      probe.settings.mode == ProbeMode::kSbfd && !is_polling_ && outstanding_ + given_up_ != 0;
  return {slot, token_, next_, polls, state_ == ProbeState::kUp};
}

void ProbeSession::sent(const Probe& probe, ProbeTime time) {
  if (next_probe(probe, 0).polls) {
    is_polling_ = true;
    poll_ = next_;
  }
  const bool is_sbfd = probe.settings.mode == ProbeMode::kSbfd;
  if (next_ - oldest_ == kRemembered) {
    if (!is_sbfd && !sent_[oldest_ % kRemembered].is_answered) probe.record->lost.add();
    ++oldest_;
  }
  sent_[next_++ % kRemembered] = {microseconds_at(time) & kMicrosecondsMask, false};
  if (is_sbfd) ++outstanding_;
  if (next_ - unheard_ == probe.settings.misses) last_chance_ = time;
  probe.record->sent.add();
}

ProbeTime ProbeSession::next_visit(const Probe& probe, const ProbeRound& round) const {
  ProbeTime next = round.now + std::min(check_at_ - shortened(round.wall), kLongestRest);
  if (state_ == ProbeState::kIdle) return next;
  next = std::min(next, next_send_);
  if (last_chance_ == ProbeTime{}) return next;
  // Past the deadline, the verdict waits for a worker, and the longer that takes the less often we
  // look.
  const ProbeTime deadline = last_chance_ + allowance(probe);
  return std::min(next, deadline > round.now ? deadline : round.now + (round.now - deadline) / 2);
}

void ProbeSession::follow_windows(const Probe& probe, const ProbeRound& round) {
  ProbeRecord& record = *probe.record;
  const bool is_in_window = is_open(probe.windows, round.wall);
  if (state_ != ProbeState::kIdle && (!is_in_window || round.wall >= record.until())) {
    close(probe, round);
  }
  if (!is_in_window) {
    check_at_ = shortened(next_edge(probe.windows, round.wall));
    return;
  }
  if (state_ == ProbeState::kIdle) open(probe, round);
  // The clock has stepped back.
  if (round.wall < record.since()) {
    record.set_state(state_, round.wall);
    has_news_ = true;
  }
  const Instant reach = reach_from(probe.windows, round.wall, kNever - 1ns);
  const Instant until = reach == kNever || is_open(probe.windows, reach) ? kNever : reach;
  check_at_ = shortened(reach);
  if (shortened(until) == shortened(record.until())) return;
  record.set_until(until);
  has_news_ = true;
}

void ProbeSession::open(const Probe& probe, const ProbeRound& round) {
  // The same segments may be another distance in each window.
  round_trip_ = {};
  is_damped_ = false;
  spreads_ = true;
  next_send_ = round.now;
  set_state(probe, ProbeState::kWaiting, round);
}

// Probes that were in flight when the link went are nobody's loss.
void ProbeSession::close(const Probe& probe, const ProbeRound& round) {
  give_up(probe, counted_until(round), allowance(probe) + probe.margin);
  oldest_ = first_valid_ = next_;
  given_up_ += std::exchange(outstanding_, 0);
  is_polling_ = false;
  settle(probe, next_, round.now);
  // The record keeps its verdict, which keeps packets in order just after the window.
  state_ = ProbeState::kIdle;
  probe.record->set_until(std::min(probe.record->until(), round.wall));
  has_news_ = true;
}

void ProbeSession::set_state(const Probe& probe, ProbeState state, const ProbeRound& round) {
  state_ = state;
  since_ = state != ProbeState::kDead ? round.now : ProbeTime{};
  probe.record->set_state(state, round.wall);
  has_news_ = true;
}

nanoseconds ProbeSession::allowance(const Probe& probe) const {
  const nanoseconds slack = std::min(narrow(probe.settings.interval), kSlack);
  if (round_trip_.is_known()) {
    const nanoseconds usual =
        probe.delay_varies ? std::max(round_trip_.mean, 2 * probe.delay) : round_trip_.mean;
    return usual + std::max(4 * round_trip_.deviation, slack);
  }
  if (state_ != ProbeState::kWaiting) return patience(probe);
  // A link that is late by no more than `hold` must still find its packets waiting.
  const nanoseconds expected = std::max(probe.record->round_trip().value_or(0ns), 2 * probe.delay);
  return std::max(expected != 0ns ? 2 * expected + probe.margin + slack : kUnknownRoundTrip,
                  probe.hold);
}

nanoseconds ProbeSession::patience(const Probe& probe) const {
  return std::max({kUnknownRoundTrip, 4 * probe.delay, 2 * round_trip_.mean});
}

nanoseconds ProbeSession::interval(const Probe& probe) const {
  // A probe has to be remembered until its reply can be back.
  const nanoseconds fastest =
      round_trip_.is_known() ? 2 * allowance(probe) / kRemembered : allowance(probe) / kRemembered;
  // S-BFD shortens each interval by up to a quarter.
  return std::max({narrow(probe.settings.interval), fastest, least_interval_ * 4 / 3,
                   state_ == ProbeState::kAdminDown ? kAdminDownInterval : 0ns});
}

nanoseconds ProbeSession::age_of(std::uint32_t sequence, ProbeTime now) const {
  const std::uint32_t ticks = microseconds_at(now) - sent_[sequence % kRemembered].microseconds;
  return microseconds(static_cast<std::int32_t>(ticks << 1) / 2);
}

void ProbeSession::give_up(const Probe& probe, ProbeTime now, nanoseconds age) {
  const bool is_sbfd = probe.settings.mode == ProbeMode::kSbfd;
  for (; oldest_ != next_; ++oldest_) {
    if (sent_[oldest_ % kRemembered].is_answered) continue;
    if (age_of(oldest_, now) <= age) break;
    if (!is_sbfd) probe.record->lost.add();
  }
  if (!is_sbfd) return;
  count_lost(probe, next_ - oldest_);
  if (is_polling_ && (next_ - poll_ >= kRemembered || age_of(poll_, now) > patience(probe))) {
    is_polling_ = false;
    given_up_ = 0;
  }
}

void ProbeSession::count_lost(const Probe& probe, std::uint32_t in_flight) {
  if (outstanding_ <= in_flight) return;
  probe.record->lost.add(outstanding_ - in_flight);
  given_up_ = std::min(given_up_ + outstanding_ - in_flight, kRemembered);
  outstanding_ = in_flight;
}

// A probe whose reply was due while this host may have been dropping replies is no miss.
void ProbeSession::excuse(const Probe& probe, const ProbeRound& round) {
  excused_until_ = round.blind.until;
  const std::uint32_t remembered = std::min(next_ - unheard_, kRemembered);
  for (std::uint32_t after = next_; after != next_ - remembered; --after) {
    const ProbeTime sent_at = round.now - age_of(after - 1, round.now);
    if (sent_at > round.blind.until) continue;
    if (sent_at + allowance(probe) >= round.blind.from) settle(probe, after, round.now);
    return;
  }
}

void ProbeSession::settle(const Probe& probe, std::uint32_t sequence, ProbeTime now) {
  unheard_ = sequence;
  const std::uint32_t last = sequence + probe.settings.misses - 1;
  last_chance_ = is_before(last, next_) ? now - age_of(last, now) : ProbeTime{};
}

void ProbeSession::judge(const Probe& probe, const ProbeRound& round) {
  if (last_chance_ == ProbeTime{} || round.read_until < last_chance_ + allowance(probe)) return;
  last_chance_ = {};
  // By the other end's clock, the window may be over.
  if (round.wall + probe.margin >= probe.record->until()) return settle(probe, next_, round.now);

  if (state_ == ProbeState::kUp) {
    if (round.now - since_ > kForgiveness) deaths_ = 0;
    if (deaths_ <= kMaxDoublings) ++deaths_;
    is_damped_ = true;
    first_valid_ = next_;
    give_up(probe, counted_until(round), allowance(probe));
  }
  if (state_ != ProbeState::kDead) {
    probe.record->deaths.add();
    set_state(probe, ProbeState::kDead, round);
  }
  since_ = {};
  // The list may come back longer than it was.
  round_trip_ = {};
}

std::optional<Drop> ProbeSession::take(const Probe& probe, const ProbeReply& reply,
                                       const ProbeRound& round) {
  const ProbeSettings& settings = probe.settings;
  const bool is_sbfd = settings.mode == ProbeMode::kSbfd;
  if (reply.mode != settings.mode || reply.token != (is_sbfd ? token_ : token_ & 0xff) ||
      (settings.mode == ProbeMode::kStamp && reply.source_port != settings.port)) {
    return Drop::kProbeStray;
  }
  if (const auto fault = is_sbfd ? match_sbfd(probe, reply) : match_numbered(probe, reply)) {
    return fault;
  }
  probe.record->received.add();
  answered(probe, reply, round);
  return std::nullopt;
}

std::optional<Drop> ProbeSession::match_numbered(const Probe& probe, const ProbeReply& reply) {
  const std::uint32_t sequence = reply.sequence;
  const std::uint32_t behind = next_ - sequence;
  if (!is_before(sequence, next_) || behind > probe.record->sent.value()) return Drop::kProbeStray;
  if (behind > kRemembered) return Drop::kProbeLate;
  Sent& sent = sent_[sequence % kRemembered];
  if (sent.is_answered) return Drop::kProbeRepeated;
  if (is_before(sequence, oldest_) || is_before(sequence, first_valid_)) return Drop::kProbeLate;

  sent.is_answered = true;
  time_reply(probe, reply, sequence);
  if (!is_before(sequence, unheard_)) settle(probe, sequence + 1, reply.arrival);
  return std::nullopt;
}

std::optional<Drop> ProbeSession::match_sbfd(const Probe& probe, const ProbeReply& reply) {
  if (outstanding_ == 0) {
    if (given_up_ == 0) return Drop::kProbeRepeated;
    --given_up_;
    return Drop::kProbeLate;
  }
  least_interval_ = std::min<nanoseconds>(reply.least_interval, narrow(kLongestProbeInterval));
  if (--outstanding_ == 0 && given_up_ == 0 && !reply.is_final) time_reply(probe, reply, next_ - 1);
  if (reply.is_final && std::exchange(is_polling_, false)) {
    time_reply(probe, reply, poll_);
    count_lost(probe, next_ - poll_ - 1);
    given_up_ = 0;
  }
  // The reply stands for the latest probe that is old enough to have been answered.
  std::uint32_t unheard = is_before(unheard_, oldest_) ? oldest_ : unheard_;
  while (unheard != next_ && age_of(unheard, reply.arrival) >= round_trip_.mean * 7 / 8) ++unheard;
  settle(probe, outstanding_ == 0 ? next_ : unheard, reply.arrival);
  return std::nullopt;
}

void ProbeSession::time_reply(const Probe& probe, const ProbeReply& reply, std::uint32_t sequence) {
  if (!reply.is_prompt && round_trip_.is_known()) return;
  const nanoseconds elapsed = age_of(sequence, reply.arrival);
  round_trip_.add(reply.residence < elapsed ? elapsed - reply.residence : elapsed);
  probe.record->set_timing(round_trip_.mean, round_trip_.deviation);
}

void ProbeSession::answered(const Probe& probe, const ProbeReply& reply, const ProbeRound& round) {
  const ProbeState wanted = reply.is_admin_down ? ProbeState::kAdminDown : ProbeState::kUp;
  if (state_ == wanted) return;
  if (state_ == ProbeState::kDead && is_damped_) {
    if (since_ == ProbeTime{}) since_ = round.now;
    if (round.now - since_ < kFirstPenalty * (1U << (deaths_ - 1))) return;
  }
  is_damped_ = false;
  set_state(probe, wanted, round);
  if (reply.is_admin_down) next_send_ = round.now + kAdminDownInterval;
}

}  // namespace headway
