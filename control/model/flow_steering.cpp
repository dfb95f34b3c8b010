#include "model/flow_steering.hpp"

#include "base/text.hpp"

namespace headway {
namespace {

std::string ranges_text(std::string_view name, const std::vector<PortRange>& ranges) {
  std::vector<std::string> parts;
  parts.reserve(ranges.size());
  for (const auto& [first, last] : ranges) {
    parts.push_back(first == last ? std::to_string(first) : fmt::format("{}-{}", first, last));
  }
  return parts.empty() ? "" : fmt::format(" {} {}", name, joined(parts, ","));
}

}  // namespace

std::string to_string(const FlowMatch& match) {
  std::string text = to_string(match.destination);
  if (match.source) text += fmt::format(" source {}", *match.source);
  if (match.traffic.protocol) text += fmt::format(" protocol {}", *match.traffic.protocol);
  text += ranges_text("ports", match.traffic.ports);
  text += ranges_text("source_ports", match.source_ports);
  return match.dscps.empty() ? text : text + " dscp " + joined(match.dscps, ",");
}

void FlowRuleTable::set(const FlowSteer& steer) {
  rules_[{steer.origin, steer.match}] = steer;
  last_position_ = std::max(last_position_, steer.position);
  note_change();
}

void FlowRuleTable::append(FlowSteer steer, Origin origin) {
  steer.position = last_position_ + 1;
  steer.origin = origin;
  set(steer);
}

void FlowRuleTable::erase(const FlowMatch& match, Origin origin) {
  if (rules_.erase({origin, match}) != 0) note_change();
}

const FlowSteer* FlowRuleTable::find(const FlowMatch& match, Origin origin) const {
  const auto found = rules_.find({origin, match});
  return found != rules_.end() ? &found->second : nullptr;
}

std::vector<FlowSteer> FlowRuleTable::in_order() const {
  std::vector<FlowSteer> rules;
  rules.reserve(rules_.size());
  for (const auto& [key, steer] : rules_) rules.push_back(steer);
  std::ranges::sort(rules, {}, [](const FlowSteer& steer) {
    return std::pair(steer.origin != Origin::kSocket, steer.position);
  });
  return rules;
}

Expected<> FlowRuleTable::check_room_for(std::size_t rules) const {
  if (rules <= std::max(kMaxFlowRules, size())) return {};
  return fail("with those in force, there would be {} per-flow rules; the most is {}", rules,
              kMaxFlowRules);
}

void FlowRuleTable::note_change() {
  changed_ = true;
  if (wake_) wake_();
}

}  // namespace headway
