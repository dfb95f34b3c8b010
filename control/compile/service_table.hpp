// Keeps the workers' table of services: which addresses, protocols and ports lead to which.
#pragma once

#include <map>
#include <vector>

#include "compile/slot_lease.hpp"
#include "headway/dispatch.hpp"
#include "kernel/network.hpp"

namespace headway {

class ServiceTable {
 public:
  ServiceTable(const Network& network, Publisher& publisher)
      : network_(network), publisher_(publisher) {}

  /// Of the services at one prefix, the lower `position` is tried first.
  void add(const Prefix& prefix, std::size_t position, const TrafficMatch& match, Slot service);
  void remove(const Prefix& prefix, std::size_t position);
  void route_changed(const Prefix& prefix);

 private:
  struct Installed {
    Target target;
    std::vector<Dispatch::Entry> entries;
    Lease dispatch;
  };

  void install_within(const Prefix& prefix);
  void install(const Prefix& prefix);
  std::vector<Dispatch::Entry> entries_for(const Prefix& prefix) const;

  const Network& network_;
  Publisher& publisher_;
  PrefixMap<std::map<std::size_t, Dispatch::Entry>> services_;
  /// The host's own addresses, which no service takes.
  PrefixMap<bool> local_prefixes_;
  std::map<Prefix, Installed> installed_;
};

}  // namespace headway
