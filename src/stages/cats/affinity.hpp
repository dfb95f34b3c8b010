// Keeps the packets of a flow, the fragments of a datagram and the errors about them on one
// instance.
#pragma once

#include <span>

#include "stages/cats/dissect.hpp"
#include "stages/common/context.hpp"
#include "stats/flow_table.hpp"

namespace headway {

/// How long the instance of a pair of hosts is remembered, for fragments that show no ports.
inline constexpr FlowTable::Timeout kHostsTimeout{64};

/// A flow renews the entry of its pair of hosts twice within that timeout.
inline bool is_time_to_note_hosts(FlowTable::Time old_expiry, FlowTable::Time new_expiry) {
  return (old_expiry.time_since_epoch().count() ^ new_expiry.time_since_epoch().count()) >=
         kHostsTimeout.count() / 2;
}

struct Placement {
  /// Null if the packet's protocol and port are no service's.
  const Service* service = nullptr;
  /// Both are null if the service has no live instance.
  const Instance* instance = nullptr;
  const InstancePath* path = nullptr;
  /// Whether the flow table had no room, so that the flow follows the weights as they change.
  bool overflowed = false;
  /// Whether the flow had that instance already.
  bool is_kept = false;
};

class Affinity {
 public:
  /// `all` are the tables of the workers. If `own` is none of them, any flow may be theirs.
  Affinity(const Context& context, FlowTable& own, std::span<const FlowTable> all);

  /// `result` is a service or a dispatch.
  Placement place(const Packet& packet, FibResult result, Now now);

 private:
  /// The first of the result's services that `accept(service, match)` takes, or null.
  template <class Accept>
  const Service* find_service(FibResult result, Accept accept) const;
  const Service* service_for(FibResult result, const FlowIdentity& flow) const;
  std::uint64_t key_of(const Service& service, const FlowIdentity& flow) const;

  /// The flow's instance for as long as that is live, and otherwise a new choice, which is
  /// `earlier` if that is one of the service's.
  Placement follow(const Service& service, const FlowIdentity& flow, Now now,
                   std::uint32_t earlier);
  /// The same without changing any entry.
  Placement look_up(const Service& service, const FlowIdentity& flow, Now now) const;
  /// What another worker has for the flow, or 0.
  std::uint32_t tag_elsewhere(std::uint64_t key, const FlowIdentity& flow, Now now) const;
  std::uint64_t hosts_of(const FlowIdentity& flow) const;

  Placement place_fragment(FibResult result, const FlowIdentity& flow, Now now);
  /// Nothing if the entry is gone, or names an instance that is.
  std::optional<Placement> recall(FibResult result, const FlowTable::Entry* entry, Now now) const;

  const Context& context_;
  std::span<const FlowTable> all_;
  /// An entry is marked once a FIN or RST has passed, so that a SYN starts a new flow.
  FlowTable& own_;
  /// Where the latest datagrams went. An entry is marked once the first fragment has passed.
  FlowTable fragments_;
  /// Where a recent datagram between two hosts went.
  FlowTable hosts_;
  std::uint64_t seed_;
  bool is_worker_;
};

}  // namespace headway
