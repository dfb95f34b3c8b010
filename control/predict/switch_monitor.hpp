// Finds out when policies change the lists that carry their packets. The workers switch by
// themselves and tell nobody, so this follows the same timelines.
#pragma once

#include "compile/policy/policy_compiler.hpp"

namespace headway {

/// An active path, and those of its lists that are in force.
struct ActivePath {
  Candidate candidate;
  IndexSet lists;
};

struct Switch {
  /// kUpdate is a change of the policy, or of the way to one of its first SIDs.
  enum class Cause : std::uint8_t { kSchedule, kUpdate, kProbe };

  PolicyKey policy;
  Instant time;
  Cause cause = Cause::kSchedule;
  std::optional<ActivePath> before;
  std::optional<ActivePath> after;
};

class SwitchMonitor {
 public:
  SwitchMonitor(const PolicyCompiler& policies, std::function<void(const Switch&)> report)
      : policies_(policies), report_(std::move(report)) {}

  void policy_changed(const PolicyKey& key);
  /// For a list of the policy that has died, or has been answered.
  void probe_changed(const PolicyKey& key);
  /// How many changed policies wait for step().
  std::size_t backlog() const { return changed_.size(); }
  /// Looks at one policy. Returns false if there was none to look at.
  bool step(Instant now);

 private:
  struct Seen {
    std::optional<ActivePath> active;
    Instant until = kNever;
    bool has_verdict = false;
  };

  bool rescan_next(Instant now);
  /// Returns the switch since the last look at this policy, if there was one.
  std::optional<Switch> check(const PolicyKey& key, Instant time,
                              Switch::Cause cause = Switch::Cause::kSchedule);

  const PolicyCompiler& policies_;
  std::function<void(const Switch&)> report_;
  std::map<PolicyKey, Seen> seen_;
  std::set<std::pair<Instant, PolicyKey>> due_;
  ChangeSet<PolicyKey> changed_;
  /// A rescan walks over all policies, at first and after a step back of the clock.
  bool is_rescanning_ = true;
  std::optional<PolicyKey> rescan_cursor_;
  Instant latest_;
};

}  // namespace headway
