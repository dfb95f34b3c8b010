#include "fib/generation.hpp"

#include <cstring>

namespace headway {

VrfFib::VrfFib(Rcu& rcu) {
  for (auto& table : prefixes_) table = std::make_unique<LpmTable>(rcu);
}

VrfFib::VrfFib(const VrfFib& other) {
  for (std::size_t i = 0; i < prefixes_.size(); ++i) {
    prefixes_[i] = std::make_unique<LpmTable>(*other.prefixes_[i]);
  }
}

Generation::Generation(Rcu& rcu) : empty_vrf_(std::make_shared<const VrfFib>(rcu)) {
  for (auto& vrf : vrfs_) vrf = empty_vrf_.get();
}

Generation::Generation(const Generation& other)
    : timelines_(other.timelines_),
      services_(other.services_),
      next_hops_(other.next_hops_),
      path_lists_(other.path_lists_),
      dispatches_(other.dispatches_),
      local_sids_(other.local_sids_),
      probes_(other.probes_),
      probe_ports_(other.probe_ports_),
      classifiers_(other.classifiers_),
      error_sources_(other.error_sources_),
      owned_vrfs_(other.owned_vrfs_),
      empty_vrf_(other.empty_vrf_),
      changes_(other.changes()),
      invalidations_(other.invalidations_) {
  for (auto& vrf : vrfs_) vrf = empty_vrf_.get();
  for (const auto& [table, vrf] : owned_vrfs_) vrfs_[static_cast<std::size_t>(table)] = &vrf;
  for (std::size_t i = 0; i < macs_.size(); ++i) macs_[i] = other.macs_[i].load();
}

VrfFib& Generation::writable(TableId table, Rcu& rcu) {
  auto& published = vrfs_.at(static_cast<std::size_t>(table));
  const auto [vrf, is_new] = owned_vrfs_.try_emplace(table, rcu);
  if (is_new) published.store(&vrf->second, std::memory_order_release);
  return vrf->second;
}

void Generation::set_mac(PortIndex port, const MacAddress& mac) {
  std::uint64_t word = 0;
  std::memcpy(&word, mac.octets.data(), mac.octets.size());
  macs_.at(port).store(word, std::memory_order_relaxed);
}

std::optional<MacAddress> Generation::mac(PortIndex port) const {
  const std::uint64_t word = macs_[port].load(std::memory_order_relaxed);
  if (word == 0) return std::nullopt;
  MacAddress mac;
  std::memcpy(mac.octets.data(), &word, mac.octets.size());
  return mac;
}

}  // namespace headway
