#include "stages/common/selection_cache.hpp"

#include <algorithm>
#include <utility>

namespace headway {

PolicyCacheEntry& SelectionCache::fill_policy(Slot slot, Instant start) {
  policies_used_ = std::max(policies_used_, slot + 1);
  latest_start_ = std::max(latest_start_, start);
  return policies_[slot];
}

InstanceCacheEntry& SelectionCache::fill_instance(Slot slot, Instant start, bool is_probed) {
  if (is_probed && !std::exchange(instances_[slot].is_probed, true)) {
    probed_instances_.push_back(slot);
  }
  instances_used_ = std::max(instances_used_, slot + 1);
  latest_start_ = std::max(latest_start_, start);
  return instances_[slot];
}

void SelectionCache::apply(const InvalidationLog& log) {
  const auto visit = [this](InvalidationLog::Entry entry) {
    invalidate(entry.kind(), entry.slot());
  };
  if (!log.catch_up(log_position_, visit)) clear();
}

// An instance may depend on many policies, and verdicts are rare, so any invalidates them all.
void SelectionCache::apply_verdicts() {
  const auto visit = [this](InvalidationLog::Entry entry) {
    invalidate(entry.kind(), entry.slot());
  };
  if (!verdicts_->catch_up(verdicts_position_, visit)) clear();
  for (const Slot slot : probed_instances_) {
    instances_[slot].until = {};
    instances_[slot].is_probed = false;
  }
  probed_instances_.clear();
}

void SelectionCache::invalidate(SlotKind kind, Slot slot) {
  if (kind == SlotKind::kPolicy && slot < policies_used_) {
    policies_[slot].only_until = policies_[slot].until = {};
  }
  if (kind == SlotKind::kInstance && slot < instances_used_) instances_[slot].until = {};
}

void SelectionCache::clear() {
  for (Slot slot = 0; slot < policies_used_; ++slot) invalidate(SlotKind::kPolicy, slot);
  for (Slot slot = 0; slot < instances_used_; ++slot) invalidate(SlotKind::kInstance, slot);
  latest_start_ = kEpoch;
}

}  // namespace headway
