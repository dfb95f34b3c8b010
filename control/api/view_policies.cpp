#include "api/json_values.hpp"
#include "api/views.hpp"
#include "compile/timeline_builder.hpp"

namespace headway {
namespace {

Json view_schedules(std::span<const Schedule> schedules) {
  Json list = Json::array();
  for (const Schedule& schedule : schedules) {
    Json view = {{"id", schedule.id},
                 {"start", format_instant(schedule.start)},
                 {"duration", schedule.duration()},
                 {"every", nullptr},
                 {"count", nullptr},
                 {"until", nullptr}};
    if (const auto& recurrence = schedule.recurrence) {
      view["every"] = recurrence->period;
      if (recurrence->limit == Recurrence::Limit::kBound) {
        view["until"] = format_instant(recurrence->limit_value);
      } else if (recurrence->limit_value != kNever) {
        view["count"] = recurrence->limit_value;
      }
    }
    list.push_back(std::move(view));
  }
  return list;
}

class PolicyView {
 public:
  PolicyView(const CompiledPolicy& policy, Instant now)
      : policy_(policy),
        planned_(policy.timeline->paths),
        now_(now),
        selection_(policy.timeline->at(now)) {}

  Json describe(const PolicyKey& key, std::size_t steered_prefixes, const Traffic& traffic) const {
    Json paths = Json::array();
    std::string name;
    for (std::size_t rank = 0; rank < planned_.size(); ++rank) {
      paths.push_back(describe_path(rank));
      if (name.empty()) name = policy_.candidates[rank].path->policy_name;
    }
    return {{"color", key.color},
            {"endpoint", key.endpoint},
            {"name", or_null(name)},
            {"state", selection_.path != nullptr ? "up" : "down"},
            {"drop_upon_invalid", policy_.timeline->drop_upon_invalid},
            {"next_change", time_or_null(next_change(planned_, now_))},
            {"steered_prefixes", steered_prefixes},
            {"packets", traffic.packets},
            {"bytes", traffic.bytes},
            {"paths", std::move(paths)}};
  }

 private:
  Json describe_path(std::size_t rank) const {
    const Candidate& candidate = policy_.candidates[rank];
    const CandidatePath& path = *candidate.path;
    Json lists = Json::array();
    for (std::size_t i = 0; i < path.lists.size(); ++i) lists.push_back(describe_list(rank, i));
    Json services = Json::array();
    for (const ServiceBinding& binding : path.services) {
      services.push_back({{"cs_id", binding.cs_id}, {"csci_ids", binding.csci_ids}});
    }
    return {{"name", or_null(path.name)},
            {"origin", candidate.origin == Origin::kBgp ? "bgp" : "config"},
            {"peer", or_null(candidate.peer)},
            {"originator",
             {{"asn", candidate.originator.asn}, {"address", candidate.originator.address}}},
            {"discriminator", candidate.discriminator},
            {"preference", path.preference},
            {"active", is_active(rank)},
            {"reason", or_null(why_path_is_inactive(rank))},
            {"stale", candidate.stale_until.has_value()},
            {"stale_until", time_or_null(candidate.stale_until)},
            {"schedules", view_schedules(path.schedules)},
            {"services", std::move(services)},
            {"segment_lists", std::move(lists)}};
  }

  Json describe_list(std::size_t rank, std::size_t index) const {
    const CandidatePath& path = *policy_.candidates[rank].path;
    const SegmentList& list = path.lists[index];
    const std::string reason = why_list_is_invalid(path, index);
    return {{"weight", list.weight},
            {"segments", list.segments},
            {"active", is_active(rank) && reason.empty()},
            {"reason", or_null(reason)},
            {"schedules", view_schedules(list.schedules)}};
  }

  bool is_active(std::size_t rank) const { return selection_.path == &planned_[rank]; }

  std::string why_path_is_inactive(std::size_t rank) const {
    if (is_active(rank)) return {};
    if (!is_open(planned_[rank].windows, now_)) return "outside its schedule";
    if (select(planned_.subspan(rank, 1), now_).path == nullptr) return "no valid segment list";
    return "another path is preferred";
  }

  std::string why_list_is_invalid(const CandidatePath& path, std::size_t index) const {
    const auto valid =
        check_list(path, index, std::bind_front(&CompiledPolicy::next_hops, &policy_));
    if (!valid) return valid.error();
    return is_open(to_windows(path.lists[index].schedules), now_) ? "" : "outside its schedule";
  }

  const CompiledPolicy& policy_;
  std::span<const PlannedPath> planned_;
  Instant now_;
  Selection selection_;
};

}  // namespace

Json view_policies(const PolicyCompiler& policies, const Statistics& statistics, Instant now) {
  Json list = Json::array();
  for (const auto& [key, entry] : policies.policies()) {
    const Traffic traffic = statistics.traffic(SlotKind::kPolicy, entry.compiled->slot->slot());
    list.push_back(PolicyView(*entry.compiled, now).describe(key, entry.holds, traffic));
  }
  return {{"now", format_instant(now)}, {"policies", std::move(list)}};
}

}  // namespace headway
