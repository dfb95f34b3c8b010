#include "api/rpc/json_values.hpp"
#include "api/show/labels.hpp"
#include "api/show/views.hpp"
#include "predict/outlook.hpp"

namespace headway {
namespace {

Json view_period(Period period) {
  return {{"from", format_instant(period.from)}, {"until", format_instant(period.until)}};
}

Json view_row(const char* kind, std::string label, const Json& head,
              std::span<const Stint> stints) {
  Json row = {{"kind", kind}, {"label", std::move(label)}};
  row.update(head);
  row.update({{"active", Json::array()}, {"standby", Json::array()}});
  for (const Stint& stint : stints) {
    row[stint.duty == Duty::kActive ? "active" : "standby"].push_back(view_period(stint.period));
  }
  return row;
}

Json view_chart(Json chart, Json rows, const Forecast& forecast) {
  chart["known_until"] = format_instant(forecast.known_until);
  chart["gaps"] = Json::array();
  for (const Stint& gap : forecast.gaps) chart["gaps"].push_back(view_period(gap.period));
  chart["rows"] = std::move(rows);
  return chart;
}

Json chart_of(const PolicyKey& key, const CompiledPolicy& policy, Period period) {
  const Forecast found = forecast(policy, period);
  const Timeline& timeline = *policy.timeline;
  Json rows = Json::array();
  auto stints = found.rows.begin();
  for (std::size_t rank = 0; rank < timeline.paths.size(); ++rank) {
    const Candidate& candidate = policy.candidates[rank];
    const auto& lists = candidate.path->lists;
    rows.push_back(view_row("path", label_of(candidate), view_path(candidate), *stints++));
    const auto is_scheduled = [](const SegmentList& list) { return !list.schedules.empty(); };
    for (std::size_t i = 0; i < timeline.paths[rank].lists.size(); ++i, ++stints) {
      if (lists.size() == 1 || std::ranges::none_of(lists, is_scheduled)) continue;
      rows.push_back(view_row("list", joined(lists[i].segments, " "),
                              {{"segments", lists[i].segments}, {"weight", lists[i].weight}},
                              *stints));
    }
  }
  const std::string name = name_of(policy);
  return view_chart(
      {{"kind", "policy"},
       {"title", name.empty() ? to_string(key) : fmt::format("{} ({})", key, name)},
       {"color", key.color},
       {"endpoint", key.endpoint},
       {"drops", timeline.drop_upon_invalid},
       {"next_change",
        time_or_null(Outlook(timeline.paths, policy.candidates, period.from).next_change())}},
      std::move(rows), found);
}

Json chart_of(const CompiledService& service, const PolicyCompiler& policies, Period period) {
  const Forecast found = forecast(service, policies, period);
  Json rows = Json::array();
  for (const auto& [id, place] : service.places) {
    rows.push_back(view_row("instance", label_of(id),
                            {{"endpoint", id.egress}, {"csci_id", or_null(id.csci_id)}},
                            found.rows.at(rows.size())));
  }
  return view_chart({{"kind", "service"},
                     {"title", "service " + label_of(*service.settings)},
                     {"service", address_of(*service.settings)},
                     {"drops", service.settings->options.flows.drop_without_instance}},
                    std::move(rows), found);
}

}  // namespace

JsonText view_timeline(const Compiler& compiler, const TimelineQuery& query, Instant now) {
  auto next = [&compiler, query, policy_cursor = std::optional<PolicyKey>(),
               service_cursor = std::optional<Prefix>()]() mutable -> Json {
    // Asking for some of one kind leaves out the other kind, unless that is asked for too.
    const bool any_policy = !query.policy.is_open() || !query.service.text;
    const bool any_service = query.policy.is_open() || query.service.text;
    if (any_policy && !service_cursor) {
      if (const auto* policy = advance(compiler.policies().policies(), policy_cursor)) {
        if (!query.policy.matches(policy->first)) return false;
        return chart_of(policy->first, *policy->second.compiled, query.period);
      }
    }
    const auto* service = advance(compiler.services().services(), service_cursor);
    if (service == nullptr || !any_service) return nullptr;
    if (!query.service.matches(*service->second.settings)) return false;
    return chart_of(service->second, compiler.policies(), query.period);
  };
  return {{{"now", format_instant(now)},
           {"from", format_instant(query.period.from)},
           {"to", format_instant(query.period.until)}},
          "charts",
          std::move(next)};
}

}  // namespace headway
