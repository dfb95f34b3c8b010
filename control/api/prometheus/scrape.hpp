// One collection of the Prometheus metrics. Their names and labels are part of the public
// interface.
#pragma once

#include <prometheus/metric_family.h>

#include "api/show/show_context.hpp"

namespace headway {

class Scrape {
 public:
  explicit Scrape(const ShowContext& context);

  /// Does a small part of it. Returns false once it is complete.
  bool step();
  /// The last by name comes first.
  std::vector<prometheus::MetricFamily> take();

 private:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  /// A name that ends in _total is a counter's.
  void add(std::string_view name, std::string_view help, Labels labels, double value);

  void add_ports();
  void add_peers();
  void add_policy(const PolicyKey& key, const CompiledPolicy& policy);
  void add_probe(const Labels& labels, const ProbeRecord& record);
  void add_service(const CompiledService& service);
  void add_totals();

  const ShowContext& context_;
  Now now_;
  std::map<std::string_view, prometheus::MetricFamily> families_;
  FlowScan scan_;
  std::optional<PolicyKey> policy_cursor_;
  std::optional<Prefix> service_cursor_;
  /// How many are down, and how many up.
  std::array<std::size_t, 2> policies_{};
  std::array<std::size_t, 2> services_{};
  /// By ProbeState.
  std::array<std::size_t, 5> probes_{};
  std::size_t detailed_probes_ = 0;
  std::size_t detailed_instances_ = 0;
  std::size_t left_out_ = 0;
  Instant next_switch_ = kNever;
  Instant next_gap_ = kNever;
};

}  // namespace headway
