#include "api/edit/metric_editor.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/files.hpp"

namespace headway {
namespace {

std::string name_of(const MetricSubject& subject, const MetricReport& report) {
  const std::vector<Measure>& measures = report.metadata.measures;
  return name_of_report(subject, report.path, measures.empty() ? 0 : measures.front().metric_type);
}

}  // namespace

void MetricEditor::restore(std::vector<StoredReport> reports) {
  std::ranges::sort(reports, {}, &StoredReport::serial);
  for (const auto& [subject, report, serial] : reports) {
    replace(subject, name_of(subject, *report), report);
    serial_ = serial;
  }
}

void MetricEditor::set(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond) {
  const auto metric = parse_metric_set(params, bgp_);
  if (!metric) return respond(refusal(metric.error()));
  const Report report = std::make_shared<const MetricReport>(
      MetricReport{metric->path, metric->metadata, {Origin::kSocket, {}, clock_.now().wall}, {}});
  const std::string name = name_of(metric->subject, *report);
  replace(metric->subject, name, report);
  save_report(state_, name, StoredReport{metric->subject, report, ++serial_});
  commit_(JsonText(Json::object()), respond);
}

void MetricEditor::remove(const RpcDispatcher::Params& params,
                          const RpcDispatcher::Respond& respond) {
  const auto metric = parse_metric_delete(params, bgp_);
  if (!metric) return respond(refusal(metric.error()));
  const std::string name = name_of_report(metric->subject, metric->path, metric->metric_type);
  if (!replace(metric->subject, name, nullptr)) {
    return respond(refusal({fmt::format("no metric was set for {}", name)}));
  }
  save_report(state_, name, std::nullopt);
  commit_(JsonText(Json::object()), respond);
}

bool MetricEditor::replace(const MetricSubject& subject, const std::string& name,
                           const Report& report) {
  std::vector<Report> reports;
  std::ranges::copy_if(metrics_.reports(subject), std::back_inserter(reports),
                       [](const Report& each) { return each->source.origin == Origin::kSocket; });
  const auto erased =
      std::erase_if(reports, [&](const Report& each) { return name_of(subject, *each) == name; });
  if (report) reports.push_back(report);
  metrics_.set(subject, Origin::kSocket, reports);
  return erased != 0;
}

}  // namespace headway
