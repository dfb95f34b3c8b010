#include "model/shared_values.hpp"

namespace headway {

void SharedValues::hold(const GroupKey& key, Hold hold) {
  Group& group = groups_[key];
  if (hold == Hold::kCarrier) {
    ++group.carriers;
  } else if (++group.ties == 1) {
    group.was_tied = true;
    mark(key, group);
  }
}

void SharedValues::let_go(const GroupKey& key, Hold hold) {
  Group& group = groups_.at(key);
  --(hold == Hold::kTie ? group.ties : group.carriers);
  if (hold == Hold::kCarrier || group.ties == 0) mark(key, group);
  if (group.ties != 0 || group.carriers != 0) return;
  set_router(key, group, std::nullopt);
  groups_.erase(key);
}

void SharedValues::set(const GroupKey& key, const Measure& measure, const MetricReport& report) {
  Group& group = groups_.at(key);
  group.values[{measure.kind, measure.metric_type}] = {measure, report.source, ++serial_, &report};
  set_router(key, group, report.router);
  mark(key, group);
}

void SharedValues::retract(const GroupKey& key, const MetricReport& report) {
  const auto group = groups_.find(key);
  if (group == groups_.end()) return;
  // A peer's value outlasts its report, whose address may then be another's.
  const auto is_from_report = [&](const auto& value) {
    return value.second.report == &report && value.second.source.origin == report.source.origin;
  };
  if (std::erase_if(group->second.values, is_from_report) != 0) mark(key, group->second);
}

void SharedValues::set_router(const GroupKey& key, Group& group,
                              const std::optional<IpAddress>& router) {
  if (group.router == router) return;
  if (group.router) {
    const GroupKey old{key.kind, *group.router, key.id};
    changes_.add(old);
    by_router_[old].erase(key.owner);
    if (by_router_[old].empty()) by_router_.erase(old);
  }
  group.router = router;
  if (router) by_router_[{key.kind, *router, key.id}].insert(key.owner);
}

void SharedValues::mark(const GroupKey& key, const Group& group) {
  changes_.add(key);
  if (group.router) changes_.add({key.kind, *group.router, key.id});
}

const SharedValues::Value* SharedValues::find(const GroupKey& key,
                                              const std::optional<IpAddress>& router,
                                              Measure::Kind kind, std::uint8_t metric_type) const {
  const Value* latest = nullptr;
  const auto consider = [&](const Group& group) {
    const auto value = group.values.find({kind, metric_type});
    if (value != group.values.end() &&
        (latest == nullptr || value->second.serial > latest->serial)) {
      latest = &value->second;
    }
  };
  if (const auto own = groups_.find(key); own != groups_.end()) {
    consider(own->second);
    if (latest != nullptr && own->second.carriers != 0) return latest;
  }

  // A metrics-only route may have another of the router's addresses as its next hop: a site's is
  // the loopback route, and one of the other family cannot have the same. But one speaker may also
  // play several egresses, so a next hop that has had ties of its own is taken to be another.
  const auto others = router ? by_router_.find({key.kind, *router, key.id}) : by_router_.end();
  if (others == by_router_.end()) return latest;
  for (const IpAddress& next_hop : others->second) {
    const Group& group = groups_.at({key.kind, next_hop, key.id});
    const bool may_differ =
        key.kind == GroupKey::Kind::kSite || next_hop.family != key.owner.family;
    if (may_differ && !group.was_tied) consider(group);
  }
  return latest;
}

}  // namespace headway
