#include "daemon/gateway_monitor.hpp"

#include "base/text.hpp"

namespace headway {
namespace {

constexpr Duration kAskingInterval = 10ms;
/// The asking goes on for this long after a window has opened, or for `hold` if that is longer.
constexpr Duration kAskingTime = 250ms;

}  // namespace

void GatewayMonitor::policy_changed(const PolicyKey& key) {
  if (!compiler_.policies().with_silent_gateways().contains(key) || is_check_near_) return;
  is_check_near_ = true;
  timer_.start(kAskingInterval, [this] { check(); });
}

void GatewayMonitor::check() {
  const Instant now = clock_.now().wall;
  Findings findings;
  for (const PolicyKey& key : compiler_.policies().with_silent_gateways()) {
    inspect(key, *compiler_.policies().find(key), now, findings);
  }
  for (const Neighbor& gateway : findings.to_ask) neighbors_.ask_now(gateway);
  const Duration rest = findings.to_ask.empty() ? findings.next_opening - now : kAskingInterval;
  is_check_near_ = rest <= kAskingInterval;
  // Anything later is found by the next regular call.
  if (rest < 2s) timer_.start(rest, [this] { check(); });

  constexpr const char* kAlarm = "gateway_silent";
  if (findings.silent == 0) return alarms_.clear(kAlarm);
  alarms_.raise(kAlarm, findings.first_silent + and_more(findings.silent - 1));
}

void GatewayMonitor::inspect(const PolicyKey& key, const CompiledPolicy& policy, Instant now,
                             Findings& findings) const {
  const Instant lately = now - std::max(kAskingTime, policy.timeline->hold);
  const AdjacencyCompiler& adjacencies = compiler_.adjacencies();
  for (const PlannedPath& path : policy.timeline->paths) {
    for (std::size_t i = 0; path.is_valid && i < path.conditions.size(); ++i) {
      if (!path.conditions[i].underlay.silent_gateway || path.lists[i].weight == 0) continue;
      const auto& windows = path.windows.empty() ? path.lists[i].windows : path.windows;
      const Slot next_hops = path.encapsulations[i].next_hops;
      const auto gateways = adjacencies.members(next_hops);
      if (!is_open(windows, now)) {
        findings.next_opening = std::min(findings.next_opening, next_edge(windows, now));
      } else if (!is_open_throughout(windows, lately, now)) {
        findings.to_ask.insert(gateways.begin(), gateways.end());
      } else if (adjacencies.reach(next_hops) == AdjacencyCompiler::Reach::kSilent &&
                 findings.silent++ == 0) {
        findings.first_silent =
            fmt::format("{}: the gateway {} to {} does not answer", key, gateways.front().address,
                        path.encapsulations[i].headers.ipv6.destination);
      }
    }
  }
}

}  // namespace headway
