#include "fib/generation.hpp"

#include <cstring>

namespace headway {

Generation::Generation(Rcu& rcu) {
  for (auto& table : prefixes_) table = std::make_unique<LpmTable>(rcu);
}

Generation::Generation(const Generation& other)
    : timelines_(other.timelines_),
      services_(other.services_),
      next_hops_(other.next_hops_),
      path_lists_(other.path_lists_),
      dispatches_(other.dispatches_),
      local_sids_(other.local_sids_),
      classifier_(other.classifier_),
      error_sources_(other.error_sources_),
      changes_(other.changes()),
      invalidations_(other.invalidations_) {
  for (std::size_t i = 0; i < prefixes_.size(); ++i) {
    prefixes_[i] = std::make_unique<LpmTable>(*other.prefixes_[i]);
  }
  for (std::size_t i = 0; i < macs_.size(); ++i) macs_[i] = other.macs_[i].load();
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
