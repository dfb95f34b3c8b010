#include "compile/policy/timeline_builder.hpp"

#include <algorithm>

namespace headway {
namespace {

// The index ends after this many edges, or at the first edge past the horizon. A late refill costs
// only speed, because the workers then call decide().
constexpr int kMaxIndexedEdges = 64;
constexpr Duration kHorizon = 24h;

PlannedPath plan_path(const CandidatePath& path, const Headend& headend,
                      const PolicyOptions& options, const ResolveSid& resolve, bool is_valid) {
  const std::size_t count = std::min(path.lists.size(), kMaxListsPerPath);
  PlannedPath planned{to_windows(path.schedules), std::vector<PlannedList>(count),
                      std::vector<Encapsulation>(count), is_valid};
  for (std::size_t i = 0; i < count; ++i) {
    const SegmentList& list = path.lists[i];
    if (const auto next_hops = check_list(path, i, resolve)) {
      planned.lists[i] = {list.weight, to_windows(list.schedules)};
      planned.encapsulations[i] = build_encapsulation(headend, options, list, *next_hops);
    }
  }
  return planned;
}

void add_conditions(const CandidatePath& path, const Precautions& precautions,
                    PlannedPath& planned) {
  planned.conditions.resize(planned.lists.size());
  for (std::size_t i = 0; i < planned.lists.size(); ++i) {
    const bool is_routed = planned.lists[i].weight != 0;
    if (!is_routed && (precautions.hold == 0s || !is_valid_if_routed(path, i))) continue;
    planned.conditions[i] = precautions.conditions_of(path, path.lists[i]);
    if (is_routed) continue;
    // Packets may wait for a route that comes with the list's window.
    planned.conditions[i].is_unrouted = true;
    planned.lists[i].windows = to_windows(path.lists[i].schedules);
  }
}

/// Most policies have no conditions, and then pay nothing for them.
void drop_idle_conditions(Timeline& timeline) {
  const auto is_idle = [](const PlannedPath& path) {
    return std::ranges::count(path.conditions, ListConditions{}) == std::ssize(path.conditions);
  };
  if (timeline.hold != 0s || !timeline.probes.empty() ||
      !std::ranges::all_of(timeline.paths, is_idle)) {
    return;
  }
  for (PlannedPath& path : timeline.paths) path.conditions = std::vector<ListConditions>();
}

bool has_schedules(const PlannedPath& path) {
  return !path.windows.empty() ||
         std::ranges::any_of(path.lists, [](const auto& list) { return !list.windows.empty(); });
}

void build_index(Timeline& timeline, Instant now) {
  const std::span<const PlannedPath> ranked = timeline.paths;
  // Without schedules the answer holds at any time, even after the clock has stepped back.
  // With them, the index starts at the whole second, as a worker may have read the clock before us.
  Instant time = std::ranges::any_of(ranked, has_schedules) ? whole_seconds(now) : kEpoch;
  const auto decide_at = [&](Instant instant) {
    return decide(ranked, timeline.hold, {instant, Moment::Probes::kAllUp});
  };
  // Edges that have passed would use the index up.
  if (time != now && time != kEpoch && decide_at(time).until <= now) time = now;
  const Instant horizon = saturating_add(now, kHorizon);
  timeline.start = time;
  std::vector<Interval>& intervals = timeline.intervals;
  for (int edges = 0; edges < kMaxIndexedEdges && time < horizon; ++edges) {
    const auto [selection, until] = decide_at(time);
    time = until;
    if (!intervals.empty() && intervals.back().selection() == selection) intervals.pop_back();
    intervals.emplace_back(selection, time);
  }
  intervals.shrink_to_fit();
}

}  // namespace

Expected<> check_path(const CandidatePath& path, const CheckBindingSid& check_binding_sid) {
  if (!path.specified_bsid_only) return {};
  if (path.binding_sids.empty()) return fail("it requires a Binding SID, and names no SRv6 one");
  for (const Ipv6Address& sid : path.binding_sids) {
    if (auto held = check_binding_sid(sid); !held) return held;
  }
  return {};
}

Expected<Slot> check_list(const CandidatePath& path, std::size_t list, const ResolveSid& resolve) {
  const SegmentList& checked = path.lists.at(list);

  if (list >= kMaxListsPerPath) return fail("its path has more than {} lists", kMaxListsPerPath);
  if (!checked.unsupported.empty()) return tl::unexpected(checked.unsupported);
  if (checked.segments.empty()) return fail("it has no segments");
  if (checked.segments.size() > kMaxSegments) {
    return fail("it has more than {} segments", kMaxSegments);
  }
  if (checked.weight == 0) return fail("its weight is 0");
  for (const Ipv6Address& sid : checked.to_verify) {
    if (const auto known = resolve(sid); !known) {
      return fail("verification fails: {}", known.error());
    }
  }
  return resolve(checked.segments.front());
}

bool is_valid_if_routed(const CandidatePath& path, std::size_t list) {
  return check_list(path, list, [](const Ipv6Address&) { return Slot{0}; }).has_value();
}

Encapsulation build_encapsulation(const Headend& headend, const PolicyOptions& options,
                                  const SegmentList& list, Slot next_hops) {
  const bool compress = options.compress.value_or(headend.compress);
  std::vector<Container> entries;
  for (const Ipv6Address& sid : list.segments) {
    const auto signaled = list.structures.find(sid);
    const auto structure =
        signaled != list.structures.end() ? std::optional(signaled->second) : std::nullopt;
    const Segment segment = compress ? headend.segment(sid, structure) : Segment{sid};
    if (entries.empty() || !entries.back().take(segment)) entries.emplace_back(segment);
  }

  Encapsulation built;
  built.next_hops = next_hops;
  built.shape = {static_cast<std::uint8_t>(entries.size()), options.encap.value_or(headend.encap)};
  built.size = built.shape.size();
  built.last_fill = entries.back().fill();
  built.headers.ipv6 = {.version_class_label = Ipv6Header::first_word(0, 0),
                        .payload_length = {},
                        .next_header = built.shape.next_header(),
                        .hop_limit = kDefaultHopLimit,
                        .source = headend.source,
                        .destination = entries.front().address()};
  built.headers.srh = built.shape.srh();
  std::ranges::reverse(entries);
  std::ranges::transform(entries, built.headers.segments.begin(), &Container::address);
  return built;
}

std::shared_ptr<const Timeline> build_timeline(std::span<const Candidate> ranked,
                                               const Headend& headend, const PolicyOptions& options,
                                               const ResolveSid& resolve,
                                               const CheckBindingSid& check_binding_sid,
                                               Instant now, Precautions precautions) {
  auto timeline = std::make_shared<Timeline>();
  timeline->hold = precautions.hold;
  timeline->probes = std::move(precautions.probes);
  timeline->paths.reserve(ranked.size());
  for (const Candidate& candidate : ranked) {
    const bool is_valid = check_path(*candidate.path, check_binding_sid).has_value();
    timeline->paths.push_back(plan_path(*candidate.path, headend, options, resolve, is_valid));
    if (precautions.conditions_of) {
      add_conditions(*candidate.path, precautions, timeline->paths.back());
    }
    timeline->drop_upon_invalid |= candidate.path->drop_upon_invalid;
  }
  drop_idle_conditions(*timeline);
  build_index(*timeline, now);
  return timeline;
}

Instant refill_time(const Timeline& timeline, Instant now) {
  const Instant end = timeline.intervals.empty() ? kNever : timeline.intervals.back().until();
  return end == kNever ? kNever : now + (end - now) / 2;
}

}  // namespace headway
