// The probing of one segment list: when to send, what a reply means, and when the list is dead.
// It does no I/O, and is given the time.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "headway/dataplane/statistics.hpp"
#include "stages/probe/messages.hpp"
#include "stages/probe/round_trip.hpp"

namespace headway {

/// What the prober knows when it turns to its sessions.
struct ProbeRound {
  ProbeTime now;
  Instant wall;
  /// Every reply that came before this has been handed to its session.
  ProbeTime read_until;
  BlindSpell blind;
};

/// All zeros make a session that has not started. Each call takes the list's current Probe, whose
/// record it writes.
class alignas(64) ProbeSession {
 public:
  /// After its first death a list has to answer for this long, and each further death doubles that.
  static constexpr std::chrono::milliseconds kFirstPenalty{250};
  static constexpr unsigned kMaxDoublings = 8;
  /// A list that has stayed up for this long starts again at the first penalty.
  static constexpr std::chrono::minutes kForgiveness{2};

  bool is_of(const Probe& probe) const { return serial_ == probe.serial; }
  /// For a new or a changed Probe. `seed` should differ from one call to the next.
  void follow(const Probe& probe, const ProbeRound& round, std::uint64_t seed);

  /// Follows the windows, and gives up on probes. Returns whether a probe is due.
  bool attend(const Probe& probe, const ProbeRound& round);
  /// The probe that is due. It counts only once it is reported as sent.
  ProbeId next_probe(const Probe& probe, Slot slot) const;
  void sent(const Probe& probe, ProbeTime time);
  /// When attend() is next needed.
  ProbeTime next_visit(const Probe& probe, const ProbeRound& round) const;

  /// Returns why the reply changes nothing, if so.
  std::optional<Drop> take(const Probe& probe, const ProbeReply& reply, const ProbeRound& round);

  void prefetch_state() const {
    for (const auto* line = reinterpret_cast<const char*>(this);
         line < reinterpret_cast<const char*>(&sent_); line += 64) {
      __builtin_prefetch(line, 1);
    }
  }
  void prefetch_history() const {
    __builtin_prefetch(&sent_[oldest_ % kRemembered], 1);
    __builtin_prefetch(&sent_[next_ % kRemembered], 1);
  }

  /// Whether the record's verdict has changed since take_news().
  bool has_news() const { return has_news_; }
  bool take_news() { return std::exchange(has_news_, false); }

 private:
  using Time = std::chrono::nanoseconds;
  static constexpr std::uint32_t kRemembered = 128;

  /// A probe that has been sent. Microseconds wrap long after any probe is given up.
  struct Sent {
    std::uint32_t microseconds : 31;
    bool is_answered : 1;
  };

  void follow_windows(const Probe& probe, const ProbeRound& round);
  void open(const Probe& probe, const ProbeRound& round);
  void close(const Probe& probe, const ProbeRound& round);
  void set_state(const Probe& probe, ProbeState state, const ProbeRound& round);

  /// How long a reply may take before its probe is a miss, and before it is lost.
  Time allowance(const Probe& probe) const;
  Time patience(const Probe& probe) const;
  Time interval(const Probe& probe) const;
  Time age_of(std::uint32_t sequence, ProbeTime now) const;

  /// Counts the unanswered probes that are older than `age` as lost.
  void give_up(const Probe& probe, ProbeTime now, Time age);
  void count_lost(const Probe& probe, std::uint32_t in_flight);
  void excuse(const Probe& probe, const ProbeRound& round);
  void judge(const Probe& probe, const ProbeRound& round);
  /// The probes before `sequence` are no misses.
  void settle(const Probe& probe, std::uint32_t sequence, ProbeTime now);

  std::optional<Drop> match_numbered(const Probe& probe, const ProbeReply& reply);
  std::optional<Drop> match_sbfd(const Probe& probe, const ProbeReply& reply);
  void time_reply(const Probe& probe, const ProbeReply& reply, std::uint32_t sequence);
  void answered(const Probe& probe, const ProbeReply& reply, const ProbeRound& round);

  std::uint64_t serial_;
  /// A digest of what the probes look like.
  std::uint64_t form_;
  std::uint16_t token_;
  ProbeState state_;
  bool has_news_;
  /// How often the list has died since it was last stable.
  std::uint8_t deaths_;
  /// Whether the list has to answer for a while before it is up again.
  bool is_damped_;
  /// Whether the next interval is drawn at random, which keeps sessions from sending in step.
  bool spreads_;

  // Sequence numbers, which wrap. Each is that of the first probe that...
  /// ...has not been sent;
  std::uint32_t next_;
  /// ...is neither answered nor lost;
  std::uint32_t oldest_;
  /// ...comes after all the answered ones;
  std::uint32_t unheard_;
  /// ...was sent since the window opened or the list died.
  std::uint32_t first_valid_;

  // An S-BFD reply does not say which probe it answers, so those are counted instead.
  std::uint32_t outstanding_;
  std::uint32_t given_up_;
  /// One probe at a time has the P bit, whose answer is recognised by the F bit.
  bool is_polling_;
  std::uint32_t poll_;
  Time least_interval_;

  ProbeTime next_send_;
  /// When the probe was sent whose miss would be one too many, or 0.
  ProbeTime last_chance_;
  ProbeTime excused_until_;
  /// For a dead list, since when it has been answering, or 0. Otherwise, since when it is in its
  /// state.
  ProbeTime since_;
  /// The windows have no edge between these two.
  ShortInstant checked_at_;
  ShortInstant check_at_;
  RoundTrip round_trip_;
  std::array<Sent, kRemembered> sent_;
};

}  // namespace headway
