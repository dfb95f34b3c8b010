// The [[steer]] tables that match more than a destination (RFC 9256, 8.6).
#pragma once

#include <map>
#include <string>
#include <vector>

#include "headway/fib/dispatch.hpp"
#include "model/steering.hpp"

namespace headway {

inline constexpr std::size_t kMaxFlowRules = 4096;

/// What is absent or empty matches anything. No fragment matches a port.
struct FlowMatch {
  Prefix destination;
  std::optional<Prefix> source;
  TrafficMatch traffic;
  std::vector<PortRange> source_ports;
  std::vector<std::uint8_t> dscps;

  auto operator<=>(const FlowMatch&) const = default;
};

/// No two matches have the same text.
std::string to_string(const FlowMatch& match);

struct FlowSteer {
  FlowMatch match;
  SteerRule rule;
  /// Among the rules of one origin, the lower comes first.
  std::uint64_t position = 0;
  Origin origin = Origin::kSocket;

  bool operator==(const FlowSteer&) const = default;
};

class FlowRuleTable {
 public:
  explicit FlowRuleTable(Wake wake) : wake_(std::move(wake)) {}

  /// Replaces the rule of the same origin and match.
  void set(const FlowSteer& steer);
  /// As set(), but the rule goes behind the origin's other rules.
  void append(FlowSteer steer, Origin origin);
  void erase(const FlowMatch& match, Origin origin);

  /// Null if there is none.
  const FlowSteer* find(const FlowMatch& match, Origin origin) const;
  /// The control socket's rules, and then the file's.
  std::vector<FlowSteer> in_order() const;
  std::size_t size() const { return rules_.size(); }
  /// Fails if the table may not hold that many rules in all.
  Expected<> check_room_for(std::size_t rules) const;

  /// Whether anything has changed since the last call.
  bool take_change() { return std::exchange(changed_, false); }

 private:
  void note_change();

  std::map<std::pair<Origin, FlowMatch>, FlowSteer> rules_;
  std::uint64_t last_position_ = 0;
  bool changed_ = false;
  Wake wake_;
};

}  // namespace headway
