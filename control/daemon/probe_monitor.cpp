#include "daemon/probe_monitor.hpp"

#include "base/text.hpp"

namespace headway {

void ProbeMonitor::check(Slot slot, Instant now) {
  const auto entry = probes_.lists().find(slot);
  if (entry == probes_.lists().end()) return;
  const bool was_any_dead = !dead_.empty();
  follow(slot, entry->second, now);
  // When many lists die together, the count in the message can wait for check_all().
  if (was_any_dead == dead_.empty()) report_dead();
}

void ProbeMonitor::check_all(Instant now) {
  for (const auto& [slot, entry] : probes_.lists()) follow(slot, entry, now);
  report_dead();

  constexpr const char* kAlarm = "not_probed";
  const auto& faults = probes_.faults();
  if (faults.empty()) return alarms_.clear(kAlarm);
  alarms_.raise(kAlarm, fmt::format("{} has lists that are not probed: {}{}", faults.begin()->first,
                                    faults.begin()->second, and_more(faults.size() - 1)));
}

void ProbeMonitor::follow(Slot slot, const ProbeCompiler::Entry& entry, Instant now) {
  const Probe& probe = *entry.list.probe;
  if (entry.list.has_drifted()) policies_.mark(entry.policy);
  if (slot >= seen_.size()) seen_.resize(slot + 1);
  Seen& seen = seen_[slot];
  if (seen.serial != probe.serial) {
    seen = {probe.serial};
    dead_.erase(slot);
  }
  // The prober may have read the clock after us.
  const ProbeState state = probe.record->state_at(std::max(now, probe.record->since()));
  if (std::exchange(seen.state, state) == state) return;
  if (state == ProbeState::kDead) {
    dead_.insert(slot);
  } else {
    dead_.erase(slot);
  }
  observer_(entry, state);
}

void ProbeMonitor::report_dead() {
  constexpr const char* kAlarm = "list_dead";
  std::erase_if(dead_, [this](Slot slot) { return !probes_.lists().contains(slot); });
  if (dead_.empty()) return alarms_.clear(kAlarm);
  const ProbeCompiler::Entry& first = probes_.lists().at(*dead_.begin());
  alarms_.raise(kAlarm, fmt::format("{}: probes down {} are not answered{}", first.policy,
                                    joined(first.segments, " "), and_more(dead_.size() - 1)));
}

}  // namespace headway
