#include "bgp/export/catch_up.hpp"

#include <algorithm>
#include <ranges>
#include <tuple>
#include <vector>

#include "base/log.hpp"
#include "bgp/export/remaining_windows.hpp"
#include "bgp/update/update_writer.hpp"
#include "model/limits.hpp"

namespace headway::bgp {
namespace {

/// How far the peer's clock may be off, with the time that an UPDATE takes to reach it.
constexpr Duration kClockTolerance = 1s;
/// A path that opens this soon after the stand-ins needs one too. They go after 4 s, unless the
/// peer is slow.
constexpr Duration kStandInTime = 10s;
/// Ids are unique within a policy (5.1). The paths' own count from 1.
constexpr std::uint32_t kFirstStandInId = 1U << 30;

/// The first start that the peer is sure to find in its future.
Instant earliest_start(Instant now) { return whole_seconds(now + kClockTolerance) + 1s; }

/// A round that a lost session cut short may have left a stand-in that still carries. So each
/// second has its own distinguishers, above those of the second before, for 18 hours at a time.
std::uint32_t highest_spare(Instant start) {
  const auto seconds_left = static_cast<std::uint16_t>(~to_unix_time(start));
  return static_cast<std::uint32_t>(UINT32_MAX - seconds_left * kMaxPathsPerPolicy);
}

bool is_scheduled(const CandidatePath& path) { return !path.all_schedules().empty(); }

/// Gives a schedule to whatever has none, so that no part of the path opens before `start`. It is
/// short, because a scheduled path outlives its peering.
void close_before(Instant start, CandidatePath& path) {
  if (!path.schedules.empty()) return;
  const Schedule from_start{.start = start, .extent = Duration(1min)};
  if (!is_scheduled(path)) return path.schedules.push_back(from_start);
  for (SegmentList& list : path.lists) {
    if (list.schedules.empty()) list.schedules.push_back(from_start);
  }
}

void number_schedules(CandidatePath& path, std::uint32_t& next_id) {
  for (Schedule& schedule : path.schedules) schedule.id = next_id++;
  for (SegmentList& list : path.lists) {
    for (Schedule& schedule : list.schedules) schedule.id = next_id++;
  }
}

}  // namespace

bool CatchUp::take(const RouteId& route, bool was_sent, bool is_of_first_table) {
  const auto* nlri = std::get_if<PolicyNlri>(&route.nlri);
  if (nlri == nullptr || session_.takes_past_starts() ||
      !session_.agreed.families.contains(family_of(route.nlri))) {
    return false;
  }
  if (!rounds_.contains(nlri->policy)) {
    // A reflector passes a path on at times of its own, for which no start would stay ahead.
    const PathAdvertisement* content = find(nlri->policy, nlri->distinguisher);
    const IpAddress& peer = session_.peer_router_id;
    if (content == nullptr || content->route_target.value_or(peer) != peer) return false;
    const auto has_schedule = [](const auto& path) { return is_scheduled(path.second->path); };
    if (std::ranges::none_of(table_.paths_of(nlri->policy), has_schedule)) return false;
    steps_.emplace(SteadyTime{}, nlri->policy);
  }
  rounds_[nlri->policy].waiting[nlri->distinguisher] |= was_sent;
  if (is_of_first_table) of_first_table_.insert(nlri->policy);
  return true;
}

std::optional<Bytes> CatchUp::next_update(Now now) {
  while (ready_.empty() && !steps_.empty() && steps_.begin()->first <= now.steady) {
    const PolicyKey policy = steps_.extract(steps_.begin()).value().second;
    if (const auto next = step(policy, rounds_.at(policy), now.wall)) {
      steps_.emplace(now.steady + (*next - now.wall), policy);
    } else {
      rounds_.erase(policy);
    }
  }
  if (ready_.empty()) return std::nullopt;
  Bytes update = std::move(ready_.front());
  ready_.pop_front();
  return update;
}

std::optional<SteadyTime> CatchUp::next_step() const {
  if (steps_.empty()) return std::nullopt;
  return steps_.begin()->first;
}

const PathAdvertisement* CatchUp::find(const PolicyKey& policy, std::uint32_t distinguisher) const {
  const auto* shared = table_.find({PolicyNlri{policy, distinguisher}});
  return shared != nullptr ? &std::get<PathAdvertisement>(shared->advertisement) : nullptr;
}

bool CatchUp::needs_stand_in(const PolicyKey& policy, std::uint32_t distinguisher,
                             Instant now) const {
  const PathAdvertisement* content = find(policy, distinguisher);
  return content != nullptr && has_window_in(content->path, now, earliest_start(now));
}

std::optional<Instant> CatchUp::step(const PolicyKey& policy, Round& round, Instant now) {
  const Instant start = earliest_start(now);
  if (!round.stand_ins.empty() && !std::exchange(round.has_sent_paths, true)) {
    send_paths(policy, round, now);
    return start + kClockTolerance;
  }
  for (const std::uint32_t spare : round.stand_ins | std::views::values) {
    // If the table has taken the number meanwhile, its route is due and replaces the stand-in.
    if (find(policy, spare) == nullptr) withdraw({policy, spare});
  }
  round.stand_ins.clear();
  round.has_sent_paths = false;

  const auto is_running = [&](const auto& due) { return needs_stand_in(policy, due.first, now); };
  if (std::ranges::none_of(round.waiting, is_running)) {
    send_paths(policy, round, now);
    return std::nullopt;
  }
  send_stand_ins(policy, round, now);
  // Without stand-ins, the window closes too soon for one, and is left to run out.
  return round.stand_ins.empty() ? whole_seconds(now) + 1s : start + kClockTolerance;
}

// The highest discriminator breaks a tie (RFC 9256, 2.9). So the stand-ins take high
// distinguishers, in their paths' order, and the paths that tie with one get a stand-in too.
void CatchUp::send_stand_ins(const PolicyKey& policy, Round& round, Instant now) {
  const Instant start = earliest_start(now);
  const Instant end = start + kStandInTime;
  ExportTable::Paths open;
  std::set<std::uint32_t> due_preferences;
  std::set<std::uint32_t> scheduled_preferences;
  for (const auto& [distinguisher, content] : table_.paths_of(policy)) {
    const CandidatePath& path = content->path;
    if (has_window_in(path, now, end)) scheduled_preferences.insert(path.preference);
    if (!is_open_in(path, start, end)) continue;
    open.emplace_back(distinguisher, content);
    if (round.waiting.contains(distinguisher)) due_preferences.insert(path.preference);
  }

  std::uint32_t spare = highest_spare(start);
  std::uint32_t next_id = kFirstStandInId;
  for (const auto& [distinguisher, content] : open | std::views::reverse) {
    auto path = remaining(content->path, start);
    if (!path || !due_preferences.contains(path->preference)) continue;
    // What opened sooner than the other stand-ins would win the tie against a running window.
    if (scheduled_preferences.contains(path->preference)) close_before(start, *path);
    number_schedules(*path, next_id);
    while (find(policy, spare) != nullptr || round.waiting.contains(spare)) --spare;
    announce({policy, spare}, {std::move(*path), content->route_target});
    round.stand_ins[distinguisher] = spare--;
  }
}

void CatchUp::send_paths(const PolicyKey& policy, Round& round, Instant now) {
  std::set<std::tuple<std::uint64_t, std::uint32_t, bool>> in_order;
  for (const auto& [distinguisher, was_sent] : std::exchange(round.waiting, {})) {
    const PathAdvertisement* content = find(policy, distinguisher);
    in_order.emplace(content != nullptr ? sending_order(content->path, distinguisher, now) : 0,
                     distinguisher, was_sent);
  }
  std::vector<std::uint32_t> gone;
  for (const auto& [order, distinguisher, was_sent] : in_order) {
    // A path that changed during the round may need the next one.
    if (!round.stand_ins.contains(distinguisher) && needs_stand_in(policy, distinguisher, now)) {
      round.waiting.emplace(distinguisher, was_sent);
      continue;
    }
    const PathAdvertisement* content = find(policy, distinguisher);
    auto path = content != nullptr ? remaining(content->path, earliest_start(now)) : std::nullopt;
    if (path && announce({policy, distinguisher}, {std::move(*path), content->route_target})) {
      continue;
    }
    if (was_sent) gone.push_back(distinguisher);
  }
  for (const std::uint32_t distinguisher : gone) withdraw({policy, distinguisher});
  if (round.waiting.empty()) of_first_table_.erase(policy);
}

bool CatchUp::announce(const PolicyNlri& nlri, const PathAdvertisement& content) {
  auto writer = UpdateWriter::announcing(family_of(nlri), content, session_);
  const Expected<> added = writer ? writer->add({nlri}) : tl::unexpected(writer.error());
  if (!added) {
    log::warn("peer {}: {} is not sent: {}", session_.peer.address, describe(nlri), added.error());
    return false;
  }
  ready_.push_back(writer->message());
  return true;
}

void CatchUp::withdraw(const PolicyNlri& nlri) {
  auto writer = UpdateWriter::withdrawing(family_of(nlri), session_);
  if (writer && writer->add({nlri})) ready_.push_back(writer->message());
}

}  // namespace headway::bgp
