#include "store/records.hpp"

#include "store/packing.hpp"

namespace headway {

/// Each type's fields are listed once, for packing and unpacking alike.
static void fields(auto& field, PolicyKey& key) {
  field("color", key.color)("endpoint", key.endpoint);
}

static void fields(auto& field, Recurrence& recurrence) {
  field("period", recurrence.period)("is_bound", recurrence.limit)("limit", recurrence.limit_value);
}

static void fields(auto& field, Schedule& schedule) {
  field("id", schedule.id)("start", schedule.start)("is_end", schedule.extent);
  field("extent", schedule.extent_value)("recurrence", schedule.recurrence);
}

static void fields(auto& field, SidStructure& structure) {
  field("behavior", structure.behavior)("block", structure.block)("node", structure.node);
  field("function", structure.function)("argument", structure.argument);
}

static void fields(auto& field, SegmentList& list) {
  field("weight", list.weight)("segments", list.segments)("schedules", list.schedules);
  field("unsupported", list.unsupported)("labels", list.labels)("structures", list.structures);
  field("to_verify", list.to_verify);
}

static void fields(auto& field, ServiceBinding& binding) {
  field("cs_id", binding.cs_id)("csci_ids", binding.csci_ids);
}

static void fields(auto& field, CandidatePath& path) {
  field("name", path.name)("policy_name", path.policy_name)("preference", path.preference);
  field("priority", path.priority)("binding_sids", path.binding_sids);
  field("binding_label", path.binding_label)("specified_bsid_only", path.specified_bsid_only);
  field("drop_upon_invalid", path.drop_upon_invalid)("schedules", path.schedules);
  field("lists", path.lists)("services", path.services)("notes", path.notes);
}

static void fields(auto& field, bgp::Learned& learned) {
  auto& rank = learned.rank;
  field("peer", rank.peer)("router_id", rank.router_id)("local_pref", rank.local_pref);
  field("as_path_length", rank.as_path_length)("neighbor_as", rank.neighbor_as)("med", rank.med);
  field("cluster_list_length", rank.cluster_list_length)("origin", rank.origin);
  field("internal", rank.internal)("received", learned.received)("path", learned.path);
  field("originator_asn", learned.originator.asn)("originator", learned.originator.address);
}

static void fields(auto& field, bgp::RibEntry& entry) {
  field("route", entry.learned)("path_id", entry.path_id);
  field("stale_until", entry.kept_by_schedule_until);
}

static void fields(auto& field, Candidate& candidate) {
  field("discriminator", candidate.discriminator)("path", candidate.path);
}

struct LearnedRecord {
  bgp::PolicyNlri nlri;
  std::vector<bgp::RibEntry> routes;
};

static void fields(auto& field, LearnedRecord& record) {
  field("policy", record.nlri.policy)("distinguisher", record.nlri.distinguisher);
  field("routes", record.routes);
}

struct PolicyRecord {
  PolicyKey key;
  std::vector<Candidate> paths;
};

static void fields(auto& field, PolicyRecord& record) {
  field("policy", record.key)("paths", record.paths);
}

struct RuleRecord {
  Prefix prefix;
  SteerRule rule;
};

static void fields(auto& field, RuleRecord& record) {
  field("prefix", record.prefix)("policy", record.rule.policy);
  field("service_sid", record.rule.service_sid);
}

struct HolderRecord {
  IpAddress sid;
  PolicyKey holder;
};

static void fields(auto& field, HolderRecord& record) {
  field("sid", record.sid)("policy", record.holder);
}

namespace {

constexpr const char* kHolder = "binding_sid";
constexpr const char* kLearned = "learned";
constexpr const char* kPolicy = "policy";
constexpr const char* kRule = "steer";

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

/// Throws unless the compiler can take the path.
void check_stored(const std::shared_ptr<const CandidatePath>& path) {
  for (const Schedule& schedule : path->all_schedules()) {
    if (const auto valid = validate(schedule); !valid) throw std::runtime_error(valid.error());
  }
}

void read_record(const RecordKey& key, const Encode& value, const RecordVisitor& visitor) {
  if (key.kind == kLearned) {
    auto record = decode<LearnedRecord>(value);
    for (const bgp::RibEntry& entry : record.routes) check_stored(entry.learned->path);
    visitor.learned(record.nlri, std::move(record.routes));
  } else if (key.kind == kPolicy) {
    auto record = decode<PolicyRecord>(value);
    for (Candidate& candidate : record.paths) {
      check_stored(candidate.path);
      candidate.origin = Origin::kSocket;
    }
    visitor.policy(record.key, std::move(record.paths));
  } else if (key.kind == kRule) {
    const auto record = decode<RuleRecord>(value);
    visitor.rule(record.prefix, record.rule);
  } else if (key.kind == kHolder) {
    const auto record = decode<HolderRecord>(value);
    visitor.holder(record.sid, record.holder);
  }
}

}  // namespace

void save_learned(StateStore& store, const bgp::PolicyNlri& nlri,
                  std::span<const bgp::RibEntry> entries) {
  LearnedRecord record{nlri, {}};
  std::ranges::copy_if(entries, std::back_inserter(record.routes), [](const bgp::RibEntry& entry) {
    return !entry.learned->path->all_schedules().empty();
  });
  store.put({kLearned,
             fmt::format("{} {} {}", nlri.policy.color, nlri.policy.endpoint, nlri.distinguisher)},
            record.routes.empty() ? Encode() : encoder(std::move(record)));
}

void save_policy(StateStore& store, const PolicyKey& key, std::span<const Candidate> candidates) {
  PolicyRecord record{key, {}};
  std::ranges::copy_if(
      candidates, std::back_inserter(record.paths),
      [](const Candidate& candidate) { return candidate.origin == Origin::kSocket; });
  store.put({kPolicy, fmt::format("{} {}", key.color, key.endpoint)},
            record.paths.empty() ? Encode() : encoder(std::move(record)));
}

void save_rule(StateStore& store, const Prefix& prefix, const std::optional<SteerRule>& rule) {
  store.put({kRule, to_string(prefix)}, rule ? encoder(RuleRecord{prefix, *rule}) : Encode());
}

void save_holder(StateStore& store, const IpAddress& sid, const std::optional<PolicyKey>& holder) {
  store.put({kHolder, to_string(sid)}, holder ? encoder(HolderRecord{sid, *holder}) : Encode());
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
