#include "api/rpc/json_values.hpp"
#include "api/show/labels.hpp"
#include "api/show/views.hpp"
#include "compile/policy/timeline_builder.hpp"
#include "predict/forecast.hpp"
#include "predict/tunnel_mtu.hpp"

namespace headway {
namespace {

Json view_schedules(std::span<const Schedule> schedules) {
  Json list = Json::array();
  for (const Schedule& schedule : schedules) {
    Json view = {{"id", schedule.id},
                 {"start", format_instant(schedule.start)},
                 {"duration", seconds_of(schedule.duration())},
                 {"every", nullptr},
                 {"count", nullptr},
                 {"until", nullptr}};
    if (const auto& recurrence = schedule.recurrence) {
      view["every"] = seconds_of(recurrence->period);
      if (const auto bound = schedule.bound()) {
        view["until"] = format_instant(*bound);
      } else if (schedule.count() != Recurrence::kEndless) {
        view["count"] = schedule.count();
      }
    }
    list.push_back(std::move(view));
  }
  return list;
}

Json view_gap(const std::optional<Period>& gap) {
  if (!gap) return nullptr;
  return {{"from", format_instant(gap->from)},
          {"until", gap->until != kNever ? Json(format_instant(gap->until)) : Json()}};
}

Json view_structures(const SegmentList& list) {
  Json structures = Json::array();
  for (const auto& [sid, structure] : list.structures) {
    structures.push_back({{"sid", sid},
                          {"behavior", structure.behavior},
                          {"block", structure.block},
                          {"node", structure.node},
                          {"function", structure.function},
                          {"argument", structure.argument}});
  }
  return structures;
}

const char* state_text(const PathStatus& path, const ListStatus& list) {
  if (path.state != PathState::kUsable || list.state != ListState::kUsable) return "invalid";
  return list.doubts == Doubts{} ? "clear" : "doubtful";
}

class PolicyView {
 public:
  PolicyView(const PolicyKey& key, const CompiledPolicy& policy, const Compiler& compiler,
             Instant now)
      : key_(key),
        policy_(policy),
        adjacencies_(compiler.adjacencies()),
        check_binding_sid_(
            std::bind_front(&BindingSids::check, &compiler.policies().binding_sids(), key)),
        planned_(policy.timeline->paths),
        now_(now),
        selection_(policy.timeline->at(now)),
        statuses_(path_statuses(key, policy, compiler.policies().binding_sids(), now)),
        forecast_(policy, now),
        serves_(compiler.vrf(kDefaultTable).services().uses(key, policy)) {}

  Json describe(std::size_t steered_prefixes, const Traffic& traffic) const {
    Json paths = Json::array();
    for (std::size_t rank = 0; rank < planned_.size(); ++rank) paths.push_back(describe_path(rank));
    return {{"color", key_.color},
            {"endpoint", key_.endpoint},
            {"name", or_null(name_of(policy_))},
            {"state", selection_.path != nullptr ? "up" : "down"},
            {"holding", selection_.waits},
            {"handover", view_handover(policy_.handover)},
            {"not_probed", or_null(policy_.probes.fault)},
            {"drop_upon_invalid", policy_.timeline->drop_upon_invalid},
            {"priority", priority_of(policy_.candidates)},
            {"encap", to_string(policy_.encap)},
            {"mtu", or_null(policy_mtu(adjacencies_, policy_, nullptr, now_))},
            {"binding_sids", binding_sids_in_use()},
            {"next_change", time_or_null(forecast_.next_change())},
            {"next_gap", view_gap(forecast_.next_gap())},
            {"steered_prefixes", steered_prefixes},
            {"in_use", steered_prefixes != 0 || !policy_.bindings.empty() || serves_},
            {"packets", traffic.packets},
            {"bytes", traffic.bytes},
            {"paths", std::move(paths)}};
  }

 private:
  /// The Binding SIDs of the active path, or else of the best path that drops (RFC 9830, 2.4.2).
  std::vector<Ipv6Address> binding_sids_in_use() const {
    for (std::size_t rank = 0; rank < planned_.size(); ++rank) {
      const CandidatePath& path = *policy_.candidates[rank].path;
      if (selection_.path != nullptr ? !is_active(rank) : !path.drop_upon_invalid) continue;
      std::vector<Ipv6Address> sids = path.binding_sids;
      std::erase_if(sids, [this](const Ipv6Address& sid) { return !check_binding_sid_(sid); });
      return sids;
    }
    return {};
  }

  Json describe_binding_sids(const CandidatePath& path) const {
    Json sids = Json::array();
    for (const Ipv6Address& sid : path.binding_sids) {
      const auto held = check_binding_sid_(sid);
      sids.push_back({{"sid", sid},
                      {"held", held.has_value()},
                      {"reason", held ? Json() : Json(held.error())}});
    }
    return sids;
  }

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
            {"origin", candidate.origin},
            {"peer", or_null(candidate.peer)},
            {"originator",
             {{"asn", candidate.originator.asn}, {"address", candidate.originator.address}}},
            {"discriminator", candidate.discriminator},
            {"preference", path.preference},
            {"priority", path.priority},
            {"active", is_active(rank)},
            {"reason", or_null(reason_of(statuses_[rank]))},
            {"next_change", time_or_null(forecast_.next_change(rank))},
            {"stale", candidate.stale},
            {"stale_until", time_or_null(candidate.stale_until)},
            {"binding_sids", describe_binding_sids(path)},
            {"binding_label", or_null(path.binding_label)},
            {"notes", path.notes},
            {"schedules", view_schedules(path.schedules)},
            {"services", std::move(services)},
            {"segment_lists", std::move(lists)}};
  }

  Json describe_list(std::size_t rank, std::size_t index) const {
    const CandidatePath& path = *policy_.candidates[rank].path;
    const SegmentList& list = path.lists[index];
    const ListStatus& status = statuses_[rank].lists[index];
    const PlannedPath& planned = planned_[rank];
    const ProbedList* probed = policy_.probes.find(list);
    Json packed;
    Json mtu;
    if (planned.is_valid && status.state != ListState::kInvalid) {
      const Encapsulation& built = planned.encapsulations[index];
      const auto entries = std::span(built.headers.segments).first(built.shape.segments);
      packed = std::vector(entries.rbegin(), entries.rend());
      mtu = tunnel_mtu(adjacencies_, built, nullptr);
    }
    return {{"weight", list.weight},
            {"segments", list.segments},
            {"packed", std::move(packed)},
            {"mtu", std::move(mtu)},
            {"structures", view_structures(list)},
            {"labels", list.labels},
            {"active", status.is_active},
            {"state", state_text(statuses_[rank], status)},
            {"doubts", view_doubts(status.doubts)},
            {"delay",
             seconds_of(index < planned.conditions.size() ? planned.conditions[index].delay : 0ns)},
            {"probe", probed != nullptr
                          ? view_probe(*probed->probe, probed->probe->record->state_at(now_))
                          : Json()},
            {"reason", or_null(reason_of(status))},
            {"schedules", view_schedules(list.schedules)}};
  }

  bool is_active(std::size_t rank) const { return statuses_[rank].is_active; }

  PolicyKey key_;
  const CompiledPolicy& policy_;
  const AdjacencyCompiler& adjacencies_;
  CheckBindingSid check_binding_sid_;
  std::span<const PlannedPath> planned_;
  Instant now_;
  Selection selection_;
  std::vector<PathStatus> statuses_;
  PolicyForecast forecast_;
  bool serves_;
};

Json view_policy(const PolicyKey& key, const ShowContext& context, Instant now) {
  const auto& entry = context.compiler.policies().policies().at(key);
  return PolicyView(key, *entry.compiled, context.compiler, now)
      .describe(
          entry.holds + context.compiler.vrf(kDefaultTable).path_lists().prefixes_steered_into(key),
          context.statistics.traffic(SlotKind::kPolicy, entry.compiled->slot->slot()));
}

}  // namespace

NextItem list_policies(const ShowContext& context, const PolicyQuery& query, Instant now) {
  return [&context, query, now, cursor = std::optional<PolicyKey>()]() mutable -> Json {
    const auto* next = advance(context.compiler.policies().policies(), cursor);
    if (next == nullptr) return nullptr;
    return query.matches(next->first) ? view_policy(next->first, context, now) : Json(false);
  };
}

}  // namespace headway
