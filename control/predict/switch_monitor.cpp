#include "predict/switch_monitor.hpp"

#include "base/slice.hpp"

namespace headway {
namespace {

/// Older switches are not reported one by one: the clock has stepped, or nobody was reading.
constexpr Duration kLongestCatchUp = 1min;

/// What shows on the wire.
auto forwarding_state_of(const ActivePath& active) {
  std::vector<std::pair<std::uint32_t, std::vector<Ipv6Address>>> lists;
  for (const std::size_t i : active.lists) {
    const SegmentList& list = active.candidate.path->lists[i];
    lists.emplace_back(list.weight, list.segments);
  }
  return lists;
}

/// A discriminator is by default a position, which an edit of the file may shift.
bool is_same_path(const Candidate& before, const Candidate& after, bool was_edited) {
  return before.origin == after.origin && (before.discriminator == after.discriminator ||
                                           (was_edited && before.path->name == after.path->name));
}

bool is_switch(const Switch& found) {
  const auto& [before, after] = std::tie(found.before, found.after);
  if (!before || !after) return before || after;
  return forwarding_state_of(*before) != forwarding_state_of(*after) ||
         !is_same_path(before->candidate, after->candidate, found.cause == Switch::Cause::kUpdate);
}

}  // namespace

// A policy that came and went unseen leaves nothing to report. Forgetting it bounds the backlog
// while a client does not read.
void SwitchMonitor::policy_changed(const PolicyKey& key) {
  if (policies_.find(key) != nullptr || seen_.contains(key)) {
    changed_.add(key);
  } else {
    changed_.take(key);
  }
}

void SwitchMonitor::probe_changed(const PolicyKey& key) {
  const auto seen = seen_.find(key);
  if (seen == seen_.end()) return;
  seen->second.has_verdict = true;
  changed_.add(key);
}

bool SwitchMonitor::step(Instant now) {
  if (now < std::exchange(latest_, now)) {
    is_rescanning_ = true;
    rescan_cursor_.reset();
  }
  if (is_rescanning_ && rescan_next(now)) return true;
  std::optional<Switch> found;
  if (const auto key = changed_.take()) {
    const auto seen = seen_.find(*key);
    auto cause = Switch::Cause::kUpdate;
    if (seen != seen_.end() && seen->second.until <= now) cause = Switch::Cause::kSchedule;
    if (seen != seen_.end() && seen->second.has_verdict) cause = Switch::Cause::kProbe;
    found = check(*key, now, cause);
  } else if (!due_.empty() && due_.begin()->first <= now) {
    const auto [time, due] = *due_.begin();
    found = check(due, now - time > kLongestCatchUp ? now : time);
  } else {
    return false;
  }
  if (found) report_(*found);
  return true;
}

bool SwitchMonitor::rescan_next(Instant now) {
  const auto* next = advance(policies_.policies(), rescan_cursor_);
  is_rescanning_ = next != nullptr;
  if (next == nullptr) return false;
  const bool was_seen = seen_.contains(next->first);
  if (const auto found = check(next->first, now); found && was_seen) report_(*found);
  return true;
}

std::optional<Switch> SwitchMonitor::check(const PolicyKey& key, Instant time,
                                           Switch::Cause cause) {
  Switch found{key, time, cause, seen_[key].active, {}};
  due_.erase({seen_[key].until, key});
  if (const CompiledPolicy* policy = policies_.find(key)) {
    const Timeline& timeline = *policy->timeline;
    const auto [selection, until] = timeline.decide(time);
    if (const auto rank = timeline.rank_of(selection)) {
      found.after = {policy->candidates[*rank], selection.lists};
    }
    seen_[key] = {found.after, until};
    if (until != kNever) due_.emplace(until, key);
  } else {
    seen_.erase(key);
  }
  if (!is_switch(found)) return std::nullopt;
  return found;
}

}  // namespace headway
