// What is kept across a restart, as records of JSON.
#pragma once

#include <span>

#include "model/flow_steering.hpp"
#include "model/metadata.hpp"
#include "store/learned_paths.hpp"
#include "store/state_store.hpp"

namespace headway {

// Each function replaces the record of its key, or erases it if nothing is left to keep.

/// Keeps only the paths that have a schedule.
void save_learned(StateStore& store, LearnedPaths learned);
/// Keeps only the candidates that came over the control socket.
void save_policy(StateStore& store, const PolicyKey& key, std::span<const Candidate> candidates,
                 const PolicyOptions& options);
void save_rule(StateStore& store, const Prefix& prefix, const std::optional<SteerRule>& rule);
/// `steer` may be null.
void save_flow_rule(StateStore& store, const FlowMatch& match, const FlowSteer* steer);

/// Keeps which of several policies that want a Binding SID holds it.
void save_holder(StateStore& store, const IpAddress& sid, const std::optional<PolicyKey>& holder);

/// A report that came over the control socket.
struct StoredReport {
  MetricSubject subject;
  Report report;
  /// A report with a higher serial was set later.
  std::uint64_t serial = 0;
};

void save_report(StateStore& store, const std::string& name,
                 const std::optional<StoredReport>& report);

struct RecordVisitor {
  std::function<void(const LearnedPaths&)> learned;
  std::function<void(const PolicyKey&, std::vector<Candidate>, const PolicyOptions&)> policy;
  std::function<void(const Prefix&, const SteerRule&)> rule;
  std::function<void(const FlowSteer&)> flow_rule;
  std::function<void(const IpAddress&, const PolicyKey&)> holder;
  std::function<void(StoredReport)> report;
};

/// A record that makes no sense is logged, and left where it is.
void read_records(const Records& records, const RecordVisitor& visitor);

}  // namespace headway
