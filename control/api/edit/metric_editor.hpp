// The methods metric.set and metric.delete.
#pragma once

#include "api/edit/commit.hpp"
#include "model/bgp_settings.hpp"
#include "model/metrics.hpp"
#include "store/records.hpp"

namespace headway {

class MetricEditor {
 public:
  MetricEditor(const Clock& clock, const bgp::Settings& bgp, MetricTable& metrics,
               StateStore& state, Commit commit)
      : clock_(clock), bgp_(bgp), metrics_(metrics), state_(state), commit_(std::move(commit)) {}

  /// Restores the reports in the order in which they were set, because the latest shared value
  /// wins.
  void restore(std::vector<StoredReport> reports);

  void set(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);
  void remove(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);

 private:
  /// Replaces the report of that name, or removes it if `report` is null. Returns whether such a
  /// report existed.
  bool replace(const MetricSubject& subject, const std::string& name, const Report& report);

  const Clock& clock_;
  const bgp::Settings& bgp_;
  MetricTable& metrics_;
  StateStore& state_;
  Commit commit_;
  std::uint64_t serial_ = 0;
};

}  // namespace headway
