// The endpoint stage: the behaviors of this node's SIDs (RFC 8986, 4), and the filter at the edge
// of the SR domain.
//
// A behavior that moves a packet on leaves its hop limit to the stage that sends it, which takes
// one off as for any other packet.
#pragma once

#include "stages/local_sid/reassembler.hpp"
#include "stages/output/icmp.hpp"

namespace headway {

class EndpointStage {
 public:
  EndpointStage(const Context& context, Icmp& icmp)
      : context_(context), icmp_(icmp), reassembler_(context) {}

  /// Returns the packets that go on, with or without a change. Those whose SID names an adjacency
  /// or
  /// a policy are added to the burst's `via_sid`.
  IndexSet process(Burst& burst, IndexSet packets);

  Reassembler& reassembler() { return reassembler_; }

 private:
  enum class Outcome : std::uint8_t {
    kSettled,  ///< Dropped or answered.
    kMovedOn,  ///< The next segment is now the destination.
    kDecapsulated,
    kReassembled,
  };

  /// Returns the packets that are addressed to a SID of ours.
  IndexSet find_ours(Burst& burst, IndexSet packets) const;
  /// Returns the packets that go on. Any with a new destination is added to `look_up_again`.
  IndexSet visit_all(Burst& burst, IndexSet packets, IndexSet& look_up_again);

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
