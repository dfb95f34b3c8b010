#include "compile/fib/path_mtus.hpp"

#include <algorithm>

namespace headway {

void PathMtus::learn(TableId table, const IpAddress& destination, PathMtu reported,
                     bool was_avoidable, SteadyTime now) {
  const auto known = entries_.find({table, destination});
  if (known != entries_.end()) {
    const auto& [old, learned] = known->second;
    const bool is_another_list = reported.list != old.list;
    // If a transit node changes the SRH, the digest matches no list of ours, and the errors go on.
    const bool has_no_effect =
        was_avoidable && reported.mtu >= old.mtu && now - learned > kInFlight;
    const bool is_widened = old.list != PathMtu::kAnyList && (is_another_list || has_no_effect);
    // RFC 8201, 4: a Packet Too Big never raises an estimate.
    if (old.mtu <= reported.mtu && !is_widened) return;
    reported = {std::min(old.mtu, reported.mtu), is_widened ? PathMtu::kAnyList : old.list};
  }
  if (known == entries_.end() && entries_.size() == kCapacity) {
    forget(std::ranges::min_element(entries_, {}, [](const auto& e) { return e.second.learned; }));
  }
  entries_[{table, destination}] = {reported, now};
  publisher_.assign(table, TableKind::kPathMtu, Prefix::host(destination), reported.result());
}

void PathMtus::expire(SteadyTime now) {
  for (auto entry = entries_.begin(); entry != entries_.end();) {
    entry = now - entry->second.learned >= kLifetime ? forget(entry) : std::next(entry);
  }
}

PathMtus::Entries::iterator PathMtus::forget(Entries::iterator entry) {
  const auto& [table, destination] = entry->first;
  publisher_.assign(table, TableKind::kPathMtu, Prefix::host(destination), {});
  return entries_.erase(entry);
}

}  // namespace headway
