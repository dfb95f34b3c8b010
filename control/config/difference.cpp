#include "config/difference.hpp"

#include <algorithm>

namespace headway {
namespace {

using Action = Change::Action;
using Needs = Change::Needs;

// Each of these gives one kind of table by what names it.

auto policies_of(const Config& config) {
  std::map<PolicyKey, PolicyTable> tables;
  for (const auto& [key, options] : config.policies) tables[key].options = options;
  for (const auto& [id, content] : config.paths) {
    tables[id.policy].paths[id.distinguisher] = content.path;
  }
  return tables;
}

auto steers_of(const Config& config) {
  std::map<Prefix, SteerRule> tables;
  for (const auto& [prefix, rule] : config.steers) tables[prefix] = rule;
  return tables;
}

auto flow_rules_of(const Config& config) {
  std::map<FlowMatch, SteerRule> tables;
  for (const FlowSteer& steer : config.flow_steers) tables[steer.match] = steer.rule;
  return tables;
}

auto metrics_of(const Config& config) {
  std::map<MetricSubject, std::vector<bgp::MetricAdvertisement>> tables;
  for (const MetricConfig& metric : config.metrics) {
    tables[metric.subject].push_back(metric.content);
  }
  return tables;
}

auto routes_in(const Config& config) {
  std::map<Prefix, std::set<RouteEntry>> tables;
  for (const auto& [prefix, entry] : config.routes) tables[prefix].insert(entry);
  return tables;
}

auto neighbors_of(const Config& config) {
  std::map<Neighbor, MacAddress> tables;
  for (const auto& [neighbor, mac] : config.neighbors) tables[neighbor] = mac;
  return tables;
}

template <class Table, class Key>
auto by_key(const std::vector<Table>& list, Key Table::* key) {
  std::map<Key, Table> tables;
  for (const Table& table : list) tables[table.*key] = table;
  return tables;
}

template <class Table>
std::map<Prefix, Table> by_key(const PrefixMap<Table>& tables) {
  return {tables.begin(), tables.end()};
}

std::string which(const auto& key) { return fmt::format("{}", key); }
std::string which(const Neighbor& neighbor) { return to_string(neighbor.address); }
std::string which(const MetricSubject& subject) {
  return std::visit([](const auto& either) { return to_string(either); }, subject);
}

/// Whether the tables that both lists have are in another order.
template <class Table, class Key>
bool is_reordered(const std::vector<Table>& a, const std::vector<Table>& b, Key Table::* key) {
  const auto shared = [key](const std::vector<Table>& list, const std::vector<Table>& other) {
    const auto others = by_key(other, key);
    std::vector<Key> keys;
    for (const Table& table : list) {
      if (others.contains(table.*key)) keys.push_back(table.*key);
    }
    return keys;
  };
  return shared(a, b) != shared(b, a);
}

class Comparison {
 public:
  Comparison(const Config& running, const Config& wanted, std::vector<Change>& changes)
      : running_(running), wanted_(wanted), changes_(changes) {}

  template <class Get>
  void key(const char* name, Get get, Needs needs = Needs::kNothing) {
    if (get(running_) != get(wanted_)) changes_.push_back({Action::kChange, name, {}, needs});
  }

  template <class Get>
  auto tables(const char* name, Get get, Needs needs = Needs::kNothing) {
    auto before = get(running_);
    using Map = decltype(before);
    Delta<typename Map::key_type, typename Map::mapped_type> delta{get(wanted_), {}};
    std::erase_if(delta.set, [&](const auto& table) {
      const auto old = before.extract(table.first);
      if (old && old.mapped() == table.second) return true;
      changes_.push_back({old ? Action::kChange : Action::kAdd, name, which(table.first), needs});
      return false;
    });
    for (const auto& [gone, table] : before) {
      changes_.push_back({Action::kRemove, name, which(gone), needs});
      delta.removed.push_back(gone);
    }
    return delta;
  }

  /// For tables whose order counts too.
  template <class Get, class Key>
  void order(const char* name, Get get, Key key, Needs needs = Needs::kNothing) {
    if (is_reordered(get(running_), get(wanted_), key)) {
      changes_.push_back({Action::kChange, name, "order", needs});
    }
  }

  /// Whether any change has been found since the last call.
  bool found_any() { return std::exchange(seen_, changes_.size()) != changes_.size(); }

  void what_needs_a_restart();
  void peers();

 private:
  const Config& running_;
  const Config& wanted_;
  std::vector<Change>& changes_;
  std::size_t seen_ = 0;
};

void Comparison::what_needs_a_restart() {
  const auto fixed = [this](const char* name, auto get) { key(name, get, Needs::kRestart); };
  fixed("headend.source", [](const Config& c) { return c.headend.source; });
  fixed("headend.control_socket", [](const Config& c) { return c.control_socket; });
  fixed("headend.control_group", [](const Config& c) { return c.control_group; });
  fixed("headend.state_dir", [](const Config& c) { return c.state_dir; });
  fixed("dataplane.workers", [](const Config& c) { return c.dataplane.workers; });
  fixed("dataplane.idle", [](const Config& c) { return c.dataplane.idle; });
  fixed("dataplane.instructions", [](const Config& c) { return c.dataplane.instructions; });
  fixed("dataplane.flows", [](const Config& c) { return c.dataplane.flows_per_worker; });
  fixed("dataplane.icmp_rate", [](const Config& c) { return c.dataplane.icmp_rate; });
  fixed("dataplane.hash_seed", [](const Config& c) { return c.dataplane.hash_seed; });
  fixed("bgp.asn", [](const Config& c) { return c.bgp.asn; });
  fixed("bgp.router_id", [](const Config& c) { return c.bgp.router_id; });
  fixed("bgp.listen", [](const Config& c) { return c.bgp.listen; });
  fixed("bgp.domain_asns", [](const Config& c) { return c.bgp.domain_asns; });
  fixed("bgp.codepoints", [](const Config& c) { return c.bgp.codepoints; });
  fixed("cats.metrics_prefix", [](const Config& c) { return c.cats.metrics_prefixes; });
  fixed("prometheus.listen", [](const Config& c) { return c.prometheus.listen; });
  const auto ports = [](const Config& c) { return c.dataplane.ports; };
  tables(
      "port", [&](const Config& c) { return by_key(ports(c), &PortSettings::name); },
      Needs::kRestart);
  order("port", ports, &PortSettings::name, Needs::kRestart);
}

void Comparison::peers() {
  const auto peers_of = [](const Config& c) {
    return by_key(c.bgp.peers, &bgp::PeerSettings::address);
  };
  const auto before = peers_of(running_);
  // A change is listed for each table that is set, in order.
  std::size_t position = changes_.size();
  for (const auto& [address, peer] : tables("bgp.peer", peers_of).set) {
    const auto old = before.find(address);
    if (old != before.end() && !old->second.has_same_session(peer)) {
      changes_[position].needs = Needs::kSessionReset;
    }
    ++position;
  }
}

}  // namespace

Difference::Difference(const Config& running, const Config& wanted) {
  Comparison compare(running, wanted, changes);
  compare.key("headend.encap", [](const Config& c) { return c.headend.encap; });
  compare.key("headend.compress", [](const Config& c) { return c.headend.compress; });
  compare.tables("sid_structure", [](const Config& c) { return by_key(c.headend.formats); });
  headers_differ = compare.found_any();

  compare.tables("steer", flow_rules_of);
  compare.order("steer", [](const Config& c) { return c.flow_steers; }, &FlowSteer::match);
  flow_rules_differ = compare.found_any();

  const auto services = [](const Config& c) { return c.cats.services; };
  compare.key("cats", [](const Config& c) { return c.cats.defaults; });
  compare.tables("service",
                 [&](const Config& c) { return by_key(services(c), &ServiceSettings::key); });
  compare.order("service", services, &ServiceSettings::key);
  services_differ = compare.found_any();

  steers = compare.tables("steer", steers_of);
  policies = compare.tables("policy", policies_of);
  metrics = compare.tables("metric", metrics_of);
  routes = compare.tables("route", routes_in);
  neighbors = compare.tables("neighbor", neighbors_of);
  compare.tables("local_sid", [](const Config& c) { return by_key(c.headend.local_sids); });
  compare.key("headend.sid_blocks", [](const Config& c) { return c.headend.sid_blocks; });
  compare.key("headend.source_ipv4", [](const Config& c) { return c.headend.source_ipv4; });
  compare.key("prometheus.max_detail", [](const Config& c) { return c.prometheus.max_detail; });
  compare.peers();
  compare.what_needs_a_restart();
}

std::string to_string(Change::Action action) {
  if (action == Action::kChange) return "change";
  return action == Action::kAdd ? "add" : "remove";
}

std::string to_string(const Change& change) {
  return fmt::format("{} {}{}{}", change.action, change.what, change.which.empty() ? "" : " ",
                     change.which);
}

}  // namespace headway
