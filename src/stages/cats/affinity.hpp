// Keeps the packets of a flow, the fragments of a datagram and the errors about them on one
// instance.
#pragma once

#include <span>

#include "stages/cats/dissect.hpp"
#include "stages/cats/flow_table.hpp"
#include "stages/common/context.hpp"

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
  /// The instance and its path are null if the service has no live instance.
  const Instance* instance = nullptr;
  LivePath live;
  /// Whether the flow table had no room, so that the flow follows the weights as they change.
  bool overflowed = false;
  /// Whether the flow had that instance already.
  bool is_kept = false;
};

class Affinity {
 public:
  /// `all` are the tables of the workers. A simulation has an `own` that is none of them, and
  /// looks for every flow in all.
  Affinity(const Context& context, FlowTable& own, std::span<const FlowTable> all);

  /// `result` is a service or a dispatch.
  Placement place(const Packet& packet, TableId table, FibResult result, Now now);

 private:
  Placement on(const Service& service, const Instance* instance, Now now) const;
  /// The instance with that tag if the flow can stay there, and otherwise the hash's choice.
  Placement tagged_or_new(const Service& service, std::uint32_t tag, std::uint64_t key,
                          Now now) const;
  /// The service behind `result` that has the tag, or whose instance has it, or null.
  const Service* service_with(FibResult result, std::uint32_t tag) const;
  const Service* service_for(FibResult result, const FlowIdentity& flow) const;

  /// Keeps a flow on its instance while that is live, and otherwise chooses one. A new flow gets
  /// the
  /// instance whose tag is `earlier`, if the service has it.
  Placement keep_or_place(const Service& service, const FlowIdentity& flow, Now now,
                          std::uint32_t earlier);
  /// As keep_or_place(), but it changes no entry.
  Placement look_up(const Service& service, const FlowIdentity& flow, Now now) const;
  /// The tag that another worker's table has for the flow, or 0.
  std::uint32_t tag_elsewhere(std::uint64_t key, const FlowIdentity& flow, Now now) const;

  Placement place_fragment(FibResult result, const FlowIdentity& flow, Now now);
  /// Nothing if the entry is gone, or names an instance that is gone.
  std::optional<Placement> recall(FibResult result, const FlowTable::Entry* entry, Now now) const;

  const Context& context_;
  std::span<const FlowTable> all_;
  /// An entry is marked once a FIN or RST has passed, so that a SYN starts a new flow.
  FlowTable& own_;
  /// Where the latest datagrams went. An entry is marked once the first fragment has passed.
  FlowTable fragments_;
  /// Where a recent datagram between two hosts went.
  FlowTable hosts_;
  bool is_worker_;
};

}  // namespace headway
