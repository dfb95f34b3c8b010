// The first stage: packets addressed to a SID of this node, and the edge of the SR domain.
//
// A behavior that moves a packet on leaves its hop limit to the stage that sends it, which takes
// one off as for any other packet.
#pragma once

#include "stages/local_sid/reassembler.hpp"
#include "stages/output/icmp.hpp"

namespace headway {

class Endpoint {
 public:
  Endpoint(const Context& context, Icmp& icmp)
      : context_(context), icmp_(icmp), reassembler_(context) {}

  /// Returns the packets that go on, with or without a change. Those that an adjacency or a policy
  /// is to take are added to the burst's `via_sid`.
  IndexSet process(Burst& burst, IndexSet packets);

  Reassembler& reassembler() { return reassembler_; }

 private:
  enum class Outcome : std::uint8_t {
    kSettled,  ///< Dropped or answered.
    kMovedOn,  ///< It has its next segment as its destination.
    kDecapsulated,
    kReassembled,
  };

  /// Those of the packets that are addressed to a SID of ours.
  IndexSet find_ours(Burst& burst, IndexSet packets) const;
  /// Returns those that go on, and adds to `unbound` those that need another lookup.
  IndexSet visit_all(Burst& burst, IndexSet packets, IndexSet& unbound);

  Outcome visit(Burst& burst, std::size_t index, const LocalSid& sid);
  Outcome follow_srh(Burst& burst, std::size_t index, const LocalSid& sid, HeaderPlace place);
  Outcome move_on(Burst& burst, std::size_t index, const Ipv6Address& next);
  Outcome decapsulate(Burst& burst, std::size_t index, HeaderPlace inner);
  Outcome reassemble(Burst& burst, std::size_t index, HeaderPlace fragment);
  Outcome refuse(Burst& burst, std::size_t index, Drop reason, const IcmpError& error);
  Outcome drop(Drop reason);

  const Context& context_;
  Icmp& icmp_;
  Reassembler reassembler_;
  /// The packets that have been moved on, and have not had their hop limit lowered for it.
  IndexSet moved_;
};

}  // namespace headway
