#include "store/records.hpp"

#include "store/model_fields.hpp"
#include "store/packing.hpp"

namespace headway {
namespace {

struct PolicyRecord {
  PolicyKey key;
  std::vector<Candidate> paths;
  PolicyOptions options;
};

void fields(auto& field, PolicyRecord& record) {
  field("policy", record.key)("paths", record.paths);
  field("is_reduced", record.options.encap)("compress", record.options.compress);
  field("handover", record.options.handover)("probe", record.options.probe);
}

struct RuleRecord {
  Prefix prefix;
  SteerRule rule;
};

void fields(auto& field, RuleRecord& record) {
  field("prefix", record.prefix)("policy", record.rule.policy);
  field("service_sid", record.rule.service_sid);
}

struct HolderRecord {
  IpAddress sid;
  PolicyKey holder;
};

void fields(auto& field, HolderRecord& record) {
  field("sid", record.sid)("policy", record.holder);
}

struct ReportRecord {
  std::optional<Prefix> service;
  std::optional<ResourceId> resource;
  Report report;
  std::uint64_t serial = 0;
};

void fields(auto& field, ReportRecord& record) {
  field("service", record.service)("resource", record.resource)("report", record.report)(
      "serial", record.serial);
}

constexpr const char* kReport = "metric";
constexpr const char* kHolder = "binding_sid";
constexpr const char* kLearned = "learned";
constexpr const char* kPolicy = "policy";
constexpr const char* kRule = "steer";
constexpr const char* kFlowRule = "flow_steer";

template <class Record>
Encode encoder(Record record) {
  return [record = std::move(record)] {
    return Packer::pack(record).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  };
}

template <class Record>
Record decode(const Encode& value) {
  Record record;
  Unpacker::unpack(nlohmann::json::parse(value()), record);
  return record;
}

// The checks below throw unless the value is one that BGP or the socket could have given.

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

void check_handover_time(const std::optional<Duration>& time) {
  require(time.value_or(0s) <= kLongestHandoverTime, "a delay, margin or hold is too long");
}

void check_stored(const PolicyOptions& options) {
  const auto& [delay, margin, hold] = options.handover;
  for (const auto& time : {delay, margin, hold}) check_handover_time(time);
  const ProbeOptions& probe = options.probe;
  const Duration interval = probe.interval.value_or(kShortestProbeInterval);
  require(interval >= kShortestProbeInterval && interval <= kLongestProbeInterval,
          "a probe interval is out of range");
  require(probe.misses != 0 && probe.misses <= kMaxProbeMisses,
          "a number of misses is out of range");
  require(probe.port != 0 && probe.discriminator != 0U, "a port or a discriminator is 0");
  require(!probe.return_segments || probe.return_segments->size() < kMaxSegments,
          "there are too many return segments");
}

void check_stored(const std::shared_ptr<const CandidatePath>& path) {
  require(path != nullptr, "a path is missing");
  check_handover_time(path->delay);
  for (const Schedule& schedule : path->all_schedules()) {
    if (const auto valid = validate(schedule); !valid) throw std::runtime_error(valid.error());
    require(!schedule.recurrence || schedule.recurrence->period >= kShortestWindow,
            "a period is too short");
  }
  for (const SegmentList& list : path->lists) {
    check_handover_time(list.delay);
    for (const auto& [sid, structure] : list.structures) {
      require(structure.bits() <= address_bits(Family::kIpv6), "a SID has more than 128 bits");
    }
  }
}

void check_stored(const FlowMatch& match) {
  const auto is_ordered = [](const PortRange& range) { return range.first <= range.last; };
  require(std::ranges::all_of(match.traffic.ports, is_ordered) &&
              std::ranges::all_of(match.source_ports, is_ordered),
          "a range of ports runs backwards");
  for (const std::uint8_t dscp : match.dscps) require(dscp < 64, "a DSCP is above 63");
  require(
      match.source.value_or(match.destination).address.family == match.destination.address.family,
      "it mixes address families");
}

void check_stored(const Metadata& metadata) {
  for (const Measure& measure : metadata.measures) {
    require(!measure.is_percentage || measure.value <= 100, "a percentage is above 100");
  }
  for (const auto& [site, percent] : metadata.site_availability) {
    require(percent <= 100, "a percentage is above 100");
  }
}

void read_record(const RecordKey& key, const Encode& value, const RecordVisitor& visitor) {
  if (key.kind == kLearned) {
    const auto record = decode<LearnedPaths>(value);
    for (const LearnedPath& learned : record.paths) check_stored(learned.route.path);
    visitor.learned(record);
  } else if (key.kind == kPolicy) {
    auto record = decode<PolicyRecord>(value);
    check_stored(record.options);
    for (Candidate& candidate : record.paths) {
      check_stored(candidate.path);
      candidate.origin = Origin::kSocket;
    }
    visitor.policy(record.key, std::move(record.paths), record.options);
  } else if (key.kind == kRule) {
    const auto record = decode<RuleRecord>(value);
    visitor.rule(record.prefix, record.rule);
  } else if (key.kind == kFlowRule) {
    const auto steer = decode<FlowSteer>(value);
    check_stored(steer.match);
    visitor.flow_rule(steer);
  } else if (key.kind == kHolder) {
    const auto record = decode<HolderRecord>(value);
    visitor.holder(record.sid, record.holder);
  } else if (key.kind == kReport) {
    const auto record = decode<ReportRecord>(value);
    check_stored(record.report->metadata);
    visitor.report(
        {record.service ? MetricSubject(*record.service) : record.resource.value_or(ResourceId{}),
         record.report, record.serial});
  }
}

}  // namespace

void save_learned(StateStore& store, LearnedPaths learned) {
  std::erase_if(learned.paths,
                [](const LearnedPath& each) { return each.route.path->all_schedules().empty(); });
  RecordKey key{kLearned, fmt::format("{} {} {}", learned.policy.color, learned.policy.endpoint,
                                      learned.distinguisher)};
  if (learned.paths.empty()) return store.erase(std::move(key));
  store.put(std::move(key), encoder(std::move(learned)));
}

void save_policy(StateStore& store, const PolicyKey& key, std::span<const Candidate> candidates,
                 const PolicyOptions& options) {
  PolicyRecord record{key, {}, options};
  std::ranges::copy_if(
      candidates, std::back_inserter(record.paths),
      [](const Candidate& candidate) { return candidate.origin == Origin::kSocket; });
  store.put(
      {kPolicy, fmt::format("{} {}", key.color, key.endpoint)},
      record.paths.empty() && options == PolicyOptions{} ? Encode() : encoder(std::move(record)));
}

void save_rule(StateStore& store, const Prefix& prefix, const std::optional<SteerRule>& rule) {
  store.put({kRule, to_string(prefix)}, rule ? encoder(RuleRecord{prefix, *rule}) : Encode());
}

void save_flow_rule(StateStore& store, const FlowMatch& match, const FlowSteer* steer) {
  store.put({kFlowRule, to_string(match)}, steer != nullptr ? encoder(*steer) : Encode());
}

void save_holder(StateStore& store, const IpAddress& sid, const std::optional<PolicyKey>& holder) {
  store.put({kHolder, to_string(sid)}, holder ? encoder(HolderRecord{sid, *holder}) : Encode());
}

void save_report(StateStore& store, const std::string& name,
                 const std::optional<StoredReport>& report) {
  if (!report) return store.erase({kReport, name});
  ReportRecord record{.report = report->report, .serial = report->serial};
  if (const auto* service = std::get_if<Prefix>(&report->subject)) record.service = *service;
  if (const auto* resource = std::get_if<ResourceId>(&report->subject)) record.resource = *resource;
  store.put({kReport, name}, encoder(std::move(record)));
}

void read_records(const Records& records, const RecordVisitor& visitor) {
  for (const auto& [key, value] : records) {
    try {
      read_record(key, value, visitor);
    } catch (const std::exception& error) {
      log::error("the stored record \"{} {}\" is not used: {}", key.kind, key.name, error.what());
    }
  }
}

}  // namespace headway
