#include "compile/fib/path_mtus.hpp"

#include <algorithm>

namespace headway {

void PathMtus::learn(TableId table, const IpAddress& destination, std::uint16_t mtu,
                     SteadyTime now) {
  const auto known = entries_.find({table, destination});
  // RFC 8201, 4: a Packet Too Big never raises an estimate.
  if (known != entries_.end() && known->second.mtu <= mtu) return;
  if (known == entries_.end() && entries_.size() == kCapacity) {
    forget(std::ranges::min_element(entries_, {}, [](const auto& e) { return e.second.learned; }));
  }
  entries_[{table, destination}] = {mtu, now};
  publisher_.assign(table, TableKind::kPathMtu, Prefix::host(destination),
                    FibResult(FibResult::Kind::kMtu, mtu));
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
