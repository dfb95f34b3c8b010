#include "config/reader/values.hpp"
#include "config/sections.hpp"
#include "headway/fib/timeline.hpp"

namespace headway {
namespace {

constexpr std::size_t kMaxNameSize = 255;  // RFC 9830, 2.4.7
constexpr std::string_view kNotForBgp = "expected only on a headend, because BGP cannot carry it";
constexpr std::array kOptionKeys = {"encap", "compress", "handover", "probe"};

/// A policy gives these keys for all its paths, and a path may override them.
void read_binding(Section& section, CandidatePath& path) {
  section.list("binding_sid", path.binding_sids, parse_ipv6_address);
  section.optional("specified_bsid_only", path.specified_bsid_only, parse_boolean);
}

/// `parse`, for a time in a schedule. BGP carries only whole seconds.
template <class Parse>
auto schedule_time(Parse parse, const PolicyRules& rules) {
  return [parse, is_for_bgp = rules.is_for_bgp](std::string_view text) -> decltype(parse(text)) {
    auto time = parse(text);
    if (time && is_for_bgp && has_fraction(*time)) {
      return fail("whole seconds, because BGP cannot carry a fraction");
    }
    return time;
  };
}

void read_recurrence(Section& section, Schedule& schedule, const PolicyRules& rules) {
  Recurrence recurrence;
  section.optional("every", recurrence.period,
                   schedule_time(duration(kShortestWindow, from_seconds(UINT32_MAX)), rules));
  if (!section.has("every")) {
    for (const auto* key : {"count", "until"}) {
      section.refuse(key, "expected only together with every");
    }
    return;
  }
  section.optional("count", recurrence.limit, number<std::uint64_t>());
  if (section.optional("until", recurrence.limit, schedule_time(parse_instant, rules)) &&
      section.has("count")) {
    section.error("until", "expected count or until, not both");
  }
  schedule.recurrence = recurrence;
}

/// Reads the paths of one [[policy]].
class PathReader {
 public:
  /// Each path starts as a copy of `defaults`.
  PathReader(const CandidatePath& defaults, const PolicyRules& rules)
      : defaults_(defaults), rules_(rules) {}

  void read(Section& section, PolicyConfig& policy) {
    CandidatePath path = defaults_;
    std::uint32_t discriminator = ++paths_;
    section.optional("name", path.name, text(kMaxNameSize));
    section.optional("preference", path.preference, number<std::uint32_t>());
    read_binding(section, path);
    read_delay(section, path.delay);
    if (section.optional("discriminator", discriminator, number<std::uint32_t>())) {
      policy.given_discriminators.insert(discriminator);
    }
    if (policy.paths.contains(discriminator)) {
      section.error("discriminator",
                    fmt::format("expected a number of its own; {} is taken", discriminator));
    }
    section.tables(
        "schedule", [&](Section& schedule) { read_schedule(schedule, path.schedules); },
        kMaxSchedules);
    section.tables("segment_list",
                   [&](Section& list) { read_list(list, path.lists.emplace_back()); });
    section.tables("service", [&](Section& service) { read_service(service, path); }, kMaxListSize);
    check(section, path);
    if (rules_.finish_path) rules_.finish_path(section, path);
    policy.paths.emplace(discriminator, std::move(path));
  }

 private:
  static void check(Section& section, const CandidatePath& path) {
    if (path.lists.empty() || path.lists.size() > kMaxListsPerPath) {
      section.error(
          "segment_list",
          fmt::format("expected 1 to {} [[policy.path.segment_list]] tables", kMaxListsPerPath));
    }
    if (!path.schedules.empty() && path.all_schedules().size() != path.schedules.size()) {
      section.error("schedule",
                    "expected schedules on the path or on its segment lists, not on both");
    }
  }

  void read_delay(Section& section, std::optional<Duration>& delay) const {
    if (rules_.is_for_bgp) return section.refuse("delay", kNotForBgp);
    section.optional("delay", delay, duration(0s, kLongestHandoverTime));
  }

  void read_schedule(Section& section, std::vector<Schedule>& schedules) {
    Schedule& schedule = schedules.emplace_back();
    // The draft wants the ids to differ within a policy.
    schedule.id = ++schedules_;
    section.required("start", schedule.start, schedule_time(parse_instant, rules_));
    section.optional("duration", schedule.extent,
                     schedule_time(duration(kShortestWindow, kForever), rules_));
    section.optional("end", schedule.extent, schedule_time(parse_instant, rules_));
    if (section.has("duration") == section.has("end")) {
      section.error({}, "expected exactly one of the keys duration and end");
    }
    read_recurrence(section, schedule, rules_);
    if (const auto valid = section.is_sound() ? validate(schedule) : Expected<>{}; !valid) {
      section.error({}, "expected a valid schedule, but " + valid.error());
    }
    if (section.is_sound() && schedule.duration() < kShortestWindow) {
      section.error(
          "end", fmt::format("expected a window of at least {}", format_duration(kShortestWindow)));
    }
  }

  void read_list(Section& section, SegmentList& list) {
    section.optional("weight", list.weight, number<std::uint32_t>(1));
    read_delay(section, list.delay);
    if ((section.list("segments", list.segments, parse_ipv6_address) || !section.has("segments")) &&
        (list.segments.empty() || list.segments.size() > kMaxSegments)) {
      section.error("segments", fmt::format("expected a list of 1 to {} SIDs", kMaxSegments));
    }
    section.tables(
        "schedule", [&](Section& schedule) { read_schedule(schedule, list.schedules); },
        kMaxSchedules);
  }

  void read_service(Section& section, CandidatePath& path) const {
    ServiceBinding binding;
    if (section.required("cs_id", binding.cs_id, parse_identifier) && rules_.accepts_cs_id &&
        !rules_.accepts_cs_id(binding.cs_id)) {
      section.error("cs_id", "expected a routable unicast address, or the cs_id of a [[service]]");
    }
    section.list("csci_ids", binding.csci_ids, parse_identifier);
    path.bind(binding);
  }

  const CandidatePath& defaults_;
  const PolicyRules& rules_;
  std::uint32_t paths_ = 0;
  std::uint32_t schedules_ = 0;
};

PolicyOptions read_policy_options(Section& section, const PolicyRules& rules) {
  PolicyOptions options;
  if (rules.is_for_bgp) {
    for (const auto* key : kOptionKeys) section.refuse(key, kNotForBgp);
    return options;
  }
  section.optional("encap", options.encap, parse_encap);
  section.optional("compress", options.compress, parse_boolean);
  read_handover(section, options.handover);
  read_policy_probe(section, options.probe);
  return options;
}

Expected<> check_probing(const PolicyKey& key, const PolicyConfig& policy,
                         const ProbeOptions& inherited) {
  const ProbeOptions options = policy.options.probe.or_else(inherited);
  if (!options.is_on.value_or(false)) return {};
  if (const auto settings = probe_settings(key, options); !settings) {
    return fail("{}", settings.error());
  }
  const std::size_t added = options.return_segments ? options.return_segments->size() : 0;
  for (const auto& [discriminator, path] : policy.paths) {
    for (const SegmentList& list : path.lists) {
      if (list.segments.size() + added <= kMaxSegments) continue;
      return fail("a list of {} SIDs and {} return_segments make more than {}",
                  list.segments.size(), added, kMaxSegments);
    }
  }
  return {};
}

void read_policy(Section& section, Config& config, const PolicyRules& rules) {
  const PolicyKey key = read_policy_key(section);
  if (section.is_sound() && config.policies.contains(key)) {
    section.error("color", fmt::format("expected each policy once; {} is given above", key));
  }
  PolicyConfig& policy = config.policies[key] = {.options = read_policy_options(section, rules)};
  CandidatePath defaults;
  section.optional("name", defaults.policy_name, text(kMaxNameSize));
  section.optional("drop_upon_invalid", defaults.drop_upon_invalid, parse_boolean);
  section.optional("priority", defaults.priority, number<std::uint8_t>());
  read_binding(section, defaults);
  section.optional("route_target", policy.route_target, parse_ipv4_address);

  PathReader paths(defaults, rules);
  section.tables("path", [&](Section& path) { paths.read(path, policy); }, kMaxPathsPerPolicy);
  if (section.is_sound() && rules.inherited_probe) {
    if (const auto can = check_probing(key, policy, rules.inherited_probe(key)); !can) {
      section.error("probe", "expected a policy that can be probed, but " + can.error());
    }
  }
  const bool has_too_many = section.has("path") && !section.is_sound();
  if (!policy.paths.empty() || has_too_many || !rules.needs_paths) return;
  // A table without paths may only set options, for paths that come by BGP.
  const bool sets_options =
      std::ranges::any_of(kOptionKeys, [&](const char* name) { return section.has(name); });
  if (!sets_options || defaults != CandidatePath{} || policy.route_target) {
    section.error("path", "missing; expected a [[policy.path]] table");
  }
}

}  // namespace

void read_policies(Section& root, Config& config, const PolicyRules& rules) {
  root.tables(
      "policy", [&](Section& section) { read_policy(section, config, rules); }, kMaxPolicies);
  if (config.policies.size() + config.steer_count() > kMaxPolicies && root.is_sound() &&
      config.named_policies().size() > kMaxPolicies) {
    root.error("steer",
               fmt::format("expected at most {} policies, with those that are only steered into",
                           kMaxPolicies));
  }
}

}  // namespace headway
