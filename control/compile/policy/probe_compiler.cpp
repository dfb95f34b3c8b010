#include "compile/policy/probe_compiler.hpp"

#include <algorithm>

namespace headway {
namespace {

using std::chrono::nanoseconds;

std::optional<nanoseconds> longest_round_trip(const ProbeRecord& record) {
  const auto mean = record.round_trip();
  return mean ? std::optional(*mean + 2 * record.jitter()) : std::nullopt;
}

/// The lists of one policy that have the same segments.
struct SharedList {
  void add(const CandidatePath& path, const SegmentList& list, const Expected<Slot>& route) {
    const auto& schedules = list.schedules.empty() ? path.schedules : list.schedules;
    const auto own_delay = first_of(list.delay, path.delay);
    delay_varies |= delay && own_delay && delay != own_delay;
    delay = std::max(delay, own_delay);
    lacks_delay |= !own_delay;
    is_scheduled |= !schedules.empty();
    if (!route) return;
    next_hops = *route;
    is_always_open |= schedules.empty();
    std::ranges::copy(to_windows(schedules), std::back_inserter(windows));
  }

  std::vector<Windows> probed_windows() const {
    if (is_always_open) return {};
    // One window that never opens, since none at all would mean always.
    return windows.empty() ? std::vector<Windows>(1) : windows;
  }

  const SegmentList* first = nullptr;
  Slot next_hops = kNoSlot;
  std::optional<Duration> delay;
  bool delay_varies = false;
  bool lacks_delay = false;
  bool is_scheduled = false;
  bool is_always_open = false;
  std::vector<Windows> windows;
};

std::map<std::vector<Ipv6Address>, SharedList> distinct_lists(std::span<const Candidate> candidates,
                                                              const ResolveSid& resolve) {
  std::map<std::vector<Ipv6Address>, SharedList> shared;
  for (const Candidate& candidate : candidates) {
    const CandidatePath& path = *candidate.path;
    for (std::size_t i = 0; i < path.lists.size(); ++i) {
      if (!is_valid_if_routed(path, i)) continue;
      const SegmentList& list = path.lists[i];
      shared.try_emplace(list.segments, SharedList{&list})
          .first->second.add(path, list, check_list(path, i, resolve));
    }
  }
  return shared;
}

}  // namespace

bool ProbedList::has_drifted() const {
  const auto now = feeds_guard ? longest_round_trip(*probe->record) : std::nullopt;
  return now && (!measured_delay || *now > *measured_delay || *now * 3 / 2 + 2ms < *measured_delay);
}

PolicyProbes ProbeCompiler::plan(const PolicyKey& key, Slot policy,
                                 std::span<const Candidate> candidates,
                                 const PolicyOptions& options, const ResolveSid& resolve,
                                 const PolicyProbes& before) {
  if (is_disabled_ || candidates.empty() || !options.probe.is_on.value_or(false)) return {};
  const auto settings = probe_settings(key, options.probe);
  if (!settings) return {.fault = settings.error()};

  const HandoverOptions& handover = options.handover;
  PolicyProbes planned;
  for (const auto& [segments, shared] : distinct_lists(candidates, resolve)) {
    SegmentList there_and_back{.segments = segments, .structures = shared.first->structures};
    if (const auto& back = options.probe.return_segments) {
      std::ranges::copy(*back, std::back_inserter(there_and_back.segments));
    }
    if (there_and_back.segments.size() > kMaxSegments) {
      planned.fault =
          fmt::format("with return_segments, a list has more than {} segments", kMaxSegments);
      continue;
    }
    const ProbedList* old = before.find(*shared.first);
    const bool has_room =
        old != nullptr || lists_.size() + planned.lists.size() < slot_capacity(SlotKind::kProbe);
    ProbedList list = old != nullptr ? *old : ProbedList{};
    if (old == nullptr && has_room) list.slot = SlotLease::reserve(publisher_, SlotKind::kProbe);
    if (!list.slot) {
      planned.fault =
          fmt::format("at most {} lists can be probed", slot_capacity(SlotKind::kProbe));
      continue;
    }
    list.probe = std::make_shared<const Probe>(
        Probe{.record = old != nullptr ? old->probe->record : std::make_shared<ProbeRecord>(),
              .serial = old != nullptr ? old->probe->serial : next_serial(),
              .policy = policy,
              .settings = *settings,
              .delay = first_of(shared.delay, handover.delay).value_or(0s),
              .margin = handover.margin.value_or(0s),
              .hold = handover.hold.value_or(0s),
              .delay_varies = shared.delay_varies,
              .windows = shared.probed_windows(),
              .headers = build_encapsulation(headend_, options, there_and_back, shared.next_hops)});
    list.feeds_guard = shared.lacks_delay && (shared.is_scheduled || list.probe->hold != 0s);
    if (list.has_drifted()) {
      const nanoseconds longest = longest_round_trip(*list.probe->record).value_or(0s);
      list.measured_delay = std::min<nanoseconds>(
          std::chrono::ceil<std::chrono::milliseconds>(longest * 9 / 8), kLongestHandoverTime);
    }
    planned.lists.emplace(segments, std::move(list));
  }
  return planned;
}

void ProbeCompiler::replace(const PolicyKey& key, const PolicyProbes& before,
                            const PolicyProbes& after) {
  if (!before.fault.empty()) faults_.erase(key);
  if (!after.fault.empty()) faults_[key] = after.fault;
  if (before.lists.empty() && after.lists.empty()) return;

  for (const auto& [segments, list] : after.lists) {
    count_port(*list.probe, 1);
    lists_[list.slot->slot()] = {key, segments, list};
    publisher_.publish(list.slot->slot(), list.probe);
  }
  for (const auto& [segments, list] : before.lists) {
    count_port(*list.probe, -1);
    if (after.lists.contains(segments)) continue;
    lists_.erase(list.slot->slot());
    publisher_.publish(list.slot->slot(), std::shared_ptr<const Probe>());
  }
  publish_ports();
}

void ProbeCompiler::count_port(const Probe& probe, int change) {
  if (probe.settings.mode != ProbeMode::kStamp) return;
  int& lists = stamp_ports_[probe.settings.port];
  lists += change;
  if (lists == 0) stamp_ports_.erase(probe.settings.port);
}

void ProbeCompiler::publish_ports() {
  ProbePorts ports{.is_probing = !lists_.empty()};
  for (const auto& [port, lists] : stamp_ports_) ports.stamp_ports.push_back(port);
  if (headend_.reflector.is_on()) ports.reflector = headend_.reflector;
  if (std::exchange(published_, ports) == ports) return;
  publisher_.publish(ports != ProbePorts{} ? std::make_shared<const ProbePorts>(ports) : nullptr);
}

}  // namespace headway
