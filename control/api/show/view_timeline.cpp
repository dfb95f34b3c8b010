#include "api/rpc/json_values.hpp"
#include "api/show/labels.hpp"
#include "api/show/views.hpp"
#include "predict/forecast.hpp"

namespace headway {
namespace {

Json view_period(Period period) {
  return {{"from", format_instant(period.from)}, {"until", format_instant(period.until)}};
}

/// A chart that is being worked out. It holds all that it needs, because the policy or service may
/// change between two steps.
struct PendingChart {
  /// `position` is that of the row in the state chart.
  void add_row(std::size_t position, const char* kind, std::string label, const Json& fields) {
    Json row = {{"kind", kind}, {"label", std::move(label)}};
    row.update(fields);
    row.update({{"active", Json::array()}, {"standby", Json::array()}});
    rows.emplace_back(position, std::move(row));
  }

  Json finish() {
    head["known_until"] = format_instant(states.known_until());
    Json& gaps = head["gaps"] = Json::array();
    for (const StateChart::Bar& gap : states.gaps()) gaps.push_back(view_period(gap.period));
    Json& shown = head["rows"] = Json::array();
    for (auto& [position, row] : rows) {
      for (const auto& [period, state] : states.rows().at(position)) {
        row[state == RowState::kActive ? "active" : "standby"].push_back(view_period(period));
      }
      shown.push_back(std::move(row));
    }
    return std::move(head);
  }

  Json head;
  StateChart states;
  std::vector<std::pair<std::size_t, Json>> rows;
};

PendingChart chart_of(const PolicyKey& key, const CompiledPolicy& policy, Period period) {
  const PolicyForecast forecast(policy, period.from);
  const Timeline& timeline = *policy.timeline;
  const std::string name = name_of(policy);
  PendingChart chart{{{"kind", "policy"},
                      {"title", name.empty() ? to_string(key) : fmt::format("{} ({})", key, name)},
                      {"color", key.color},
                      {"endpoint", key.endpoint},
                      {"drops", timeline.drop_upon_invalid},
                      {"next_change", time_or_null(forecast.next_change())}},
                     forecast.chart(period.until)};
  std::size_t position = 0;
  for (std::size_t rank = 0; rank < timeline.paths.size(); ++rank) {
    const Candidate& candidate = policy.candidates[rank];
    const auto& lists = candidate.path->lists;
    chart.add_row(position++, "path", label_of(candidate), view_path(candidate));
    const auto is_scheduled = [](const SegmentList& list) { return !list.schedules.empty(); };
    for (std::size_t i = 0; i < timeline.paths[rank].lists.size(); ++i, ++position) {
      if (lists.size() == 1 || std::ranges::none_of(lists, is_scheduled)) continue;
      chart.add_row(position, "list", joined(lists[i].segments, " "),
                    {{"segments", lists[i].segments}, {"weight", lists[i].weight}});
    }
  }
  return chart;
}

PendingChart chart_of(const CompiledService& service, const PolicyCompiler& policies,
                      Period period) {
  PendingChart chart{{{"kind", "service"},
                      {"title", "service " + label_of(*service.settings)},
                      {"service", address_of(*service.settings)},
                      {"drops", service.settings->options.flows.drop_without_instance}},
                     forecast_service(service, policies, period)};
  for (const auto& [id, place] : service.places) {
    chart.add_row(chart.rows.size(), "instance", label_of(id),
                  {{"endpoint", id.egress}, {"csci_id", or_null(id.csci_id)}});
  }
  return chart;
}

/// The charts of the policies, and then of the services, a step at a time.
class ChartList {
 public:
  ChartList(const Compiler& compiler, TimelineQuery query)
      : compiler_(&compiler), query_(std::move(query)) {}

  Json operator()() {
    if (!pending_) return start_next() ? Json(false) : Json();
    if (pending_->states.step()) return false;
    Json chart = pending_->finish();
    pending_.reset();
    return chart;
  }

 private:
  /// Returns false at the end of the list.
  bool start_next() {
    // Asking for some of one kind leaves out the other kind, unless that is asked for too.
    const bool any_policy = !query_.policy.is_open() || !query_.service.text;
    const bool any_service = query_.policy.is_open() || query_.service.text;
    if (any_policy && !service_cursor_) {
      if (const auto* policy = advance(compiler_->policies().policies(), policy_cursor_)) {
        if (query_.policy.matches(policy->first)) {
          pending_ = chart_of(policy->first, *policy->second.compiled, query_.period);
        }
        return true;
      }
    }
    const auto* service =
        advance(compiler_->vrf(kDefaultTable).services().services(), service_cursor_);
    if (service == nullptr || !any_service) return false;
    if (query_.service.matches(*service->second.settings)) {
      pending_ = chart_of(service->second, compiler_->policies(), query_.period);
    }
    return true;
  }

  const Compiler* compiler_;
  TimelineQuery query_;
  std::optional<PolicyKey> policy_cursor_;
  std::optional<Prefix> service_cursor_;
  std::optional<PendingChart> pending_;
};

}  // namespace

JsonText view_timeline(const Compiler& compiler, const TimelineQuery& query, Instant now) {
  return {{{"now", format_instant(now)},
           {"from", format_instant(query.period.from)},
           {"to", format_instant(query.period.until)}},
          "charts",
          ChartList(compiler, query)};
}

}  // namespace headway
