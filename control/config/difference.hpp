// What a reload would change.
#pragma once

#include <set>

#include "config/config.hpp"

namespace headway {

/// One line of a difference, for the operator. It never holds a value, so never a password.
struct Change {
  enum class Action : std::uint8_t { kAdd, kChange, kRemove };
  enum class Needs : std::uint8_t { kNothing, kSessionReset, kRestart };

  Action action = Action::kChange;
  /// A table, such as "policy", or a key, such as "headend.encap".
  std::string what;
  /// Which of those tables.
  std::string which;
  Needs needs = Needs::kNothing;
};

template <class Key, class Value>
struct Delta {
  /// Added or changed.
  std::map<Key, Value> set;
  std::vector<Key> removed;
};

struct PolicyTable {
  EncapOptions options;
  /// By their discriminators.
  std::map<std::uint32_t, CandidatePath> paths;

  bool operator==(const PolicyTable&) const = default;
};

struct Difference {
  Difference(const Config& running, const Config& wanted);

  std::vector<Change> changes;

  Delta<PolicyKey, PolicyTable> policies;
  Delta<Prefix, SteerRule> steers;
  Delta<MetricSubject, std::vector<bgp::MetricAdvertisement>> metrics;
  Delta<Prefix, std::set<RouteEntry>> routes;
  Delta<Neighbor, MacAddress> neighbors;
  /// These are taken as a whole.
  bool flow_rules_differ = false;
  bool services_differ = false;
  /// In how segment lists are written.
  bool headers_differ = false;
};

/// Such as "change policy color 100 endpoint 2001:db8::1".
std::string to_string(const Change& change);
std::string to_string(Change::Action action);

}  // namespace headway
