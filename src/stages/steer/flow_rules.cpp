#include "stages/steer/flow_rules.hpp"

#include "packet/layers.hpp"

namespace headway {
namespace {

Classifier::Key classifier_key(const Packet& packet, bool ipv4) {
  const Layers layers = parse_layers({packet.ip, packet.length}, ipv4);
  Classifier::Key key{
      .destination = to_bits(std::bit_cast<Ipv6Address>(layers.destination)),
      .source = to_bits(std::bit_cast<Ipv6Address>(layers.source)),
      .protocol = layers.part == Part::kWhole ? layers.protocol : layers.fragments_protocol,
      .family_and_dscp = Classifier::family_and_dscp(ipv4 ? Family::kIpv4 : Family::kIpv6,
                                                     packet.traffic_class() >> 2U)};
  if (layers.part == Part::kWhole && layers.shows_ports()) {
    key.source_port = load<Be16>(layers.payload.data()).value();
    key.destination_port = load<Be16>(&layers.payload[2]).value();
  }
  return key;
}

}  // namespace

IndexSet FlowRuleStage::process(Burst& burst, IndexSet packets) {
  // Packets that enter the SR domain are all in their port's routing table.
  const Classifier* classifier = context_.fib().classifier(burst.port_table);
  if (classifier == nullptr) return packets;
  IndexSet matched;
  for (const std::size_t i : context_.look_up(TableKind::kFlows, burst, packets)) {
    if (burst.results[i].kind() == FibResult::Kind::kPlain) continue;
    const auto rule =
        classifier->classify(classifier_key(burst.packets[i], burst.ipv4.contains(i)));
    if (!rule) continue;
    if (context_.tracer.is_active()) {
      context_.tracer.step(PacketTrace::RuleMatched{classifier->serial, *rule});
    }
    burst.results[i] = classifier->results[*rule];
    matched.insert(i);
  }
  return (packets - matched) | path_lists_.steer(burst, matched);
}

}  // namespace headway
