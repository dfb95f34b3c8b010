// What a reload changes. A start is a reload from an empty configuration.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "config/config.hpp"

namespace headway {

/// One line of a difference, for the operator. It never holds a value, so never a password.
struct Change {
  enum class Action : std::uint8_t { kAdd, kChange, kRemove };
  enum class Needs : std::uint8_t { kNothing, kSessionReset, kRestart };

  Action action = Action::kChange;
  /// A table, such as "policy", or a key, such as "headend.encap".
  std::string what;
  /// Which table of that name, such as the policy's color and endpoint.
  std::string which;
  Needs needs = Needs::kNothing;
};

template <class Table>
struct Delta {
  /// The tables that are added or changed. They belong to the wanted configuration.
  std::vector<const Table*> set;
  /// These tables belong to the running configuration.
  std::vector<const Table*> removed;
};

/// The deltas point into the two configurations, so that a large file is not copied.
struct Difference {
  static Difference between(const Config& running, const Config& wanted);
  /// For a start. `changes` stays empty, because nobody reads it.
  static Difference from_nothing(const Config& wanted);

  std::vector<Change> changes;

  Delta<std::pair<const PolicyKey, PolicyConfig>> policies;
  Delta<SteerConfig> steers;
  Delta<NeighborConfig> neighbors;
  // Several tables may share a subject or a prefix, and are then replaced together.
  std::set<MetricSubject> metrics;
  std::set<Prefix> routes;
  // The order of per-flow rules and of services matters, so each list is replaced whole.
  bool flow_rules_differ = false;
  bool services_differ = false;
  /// Whether every segment list needs new headers.
  bool headers_differ = false;
};

/// Such as "change policy color 100 endpoint 2001:db8::1".
std::string to_string(const Change& change);
std::string to_string(Change::Action action);

}  // namespace headway
