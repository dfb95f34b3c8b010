#include "compile/publish/guarded_table.hpp"

namespace headway {

void GuardedTable::set(const Prefix& prefix, FibResult result) {
  // The exceptions come before the prefix and go after it, so that none is diverted for a moment.
  if (result != FibResult{}) {
    wanted_[prefix] = result;
  } else {
    wanted_.erase(prefix);
    install(prefix);
  }
  local_prefixes_.for_each_within(prefix, [this](const Prefix& inner) { install(inner); });
  install(prefix);
}

void GuardedTable::route_changed(const Prefix& prefix) {
  const bool local = is_local(kernel_rib_.route(prefix));
  if (local == (local_prefixes_.find(prefix) != nullptr)) return;
  if (local) {
    local_prefixes_[prefix] = true;
  } else {
    local_prefixes_.erase(prefix);
  }
  install(prefix);
  wanted_.for_each_within(prefix, [this](const Prefix& inner) { install(inner); });
}

void GuardedTable::install(const Prefix& prefix) {
  FibResult result;
  if (local_prefixes_.find(prefix) != nullptr) {
    if (wanted_.covers(prefix)) result = FibResult(FibResult::Kind::kPlain);
  } else if (const FibResult* wanted = wanted_.find(prefix); wanted && !is_overridden(prefix)) {
    result = *wanted;
  }
  publisher_.assign(table_, kind_, prefix, result);
}

}  // namespace headway
