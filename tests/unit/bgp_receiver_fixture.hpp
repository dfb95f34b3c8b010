// The importer, the RIB and the model that they write, without sockets.
#pragma once

#include "bgp/rib/importer.hpp"
#include "bgp_fixture.hpp"
#include "model/model.hpp"

namespace headway::test {

inline std::string scheduled(Instant start, Duration duration = 100s) {
  return policy_attributes(one_window(1, start, duration) + segment_list());
}

/// By default 2001:db8:9::/48, with the next hop 2001:db8:e::1.
inline std::string unicast_route(std::string_view nlri = "30 20010db80009", int next_hop = 1) {
  return tlv("80 0e", 1, fmt::format("0002 01 10 20010db8000e{:020x} 00 {}", next_hop, nlri)) +
         kOriginAndPath;
}

class ReceiverTest : public testing::Test {
 protected:
  static Now at(Instant time) { return {time, SteadyTime(time - kMonday)}; }

  void receive(std::string_view attributes, Instant now = kMonday) {
    receive_from(session, attributes, now);
  }

  void receive_from(const TestSession& from, std::string_view attributes, Instant now = kMonday,
                    std::string_view ipv4_routes = "") {
    EXPECT_TRUE(importer.import(from.context, from.decode(attributes, ipv4_routes).value(), now));
    tick(now);
  }

  void lose(const TestSession& lost, Instant now) {
    stale_routes.peer_down(lost.context, true, at(now));
    tick(now);
  }

  void tick(Instant now) {
    stale_routes.tick(at(now));
    while (stale_routes.step(now)) continue;
  }

  std::span<const Candidate> candidates() const {
    return policies.candidates({100, address("2001:db8:e::1")});
  }
  std::size_t routes() const { return rib.counts(session.peer.address).routes.all; }
  const bgp::ImportStatistics& statistics() const {
    return importer.statistics().at(session.peer.address);
  }

  Model model{0, {}, {}};
  PolicyRib& policies = model.policies;
  SteeringRib& steering = model.vrf(kDefaultTable).steering;
  MetricTable& metrics = model.vrf(kDefaultTable).metrics;
  bgp::Rib rib{[this](const bgp::Nlri& nlri, std::span<const bgp::RibEntry> entries) {
    bgp::handler_of(nlri).install(nlri, entries, model);
  }};
  bgp::StaleRoutes stale_routes{rib, {}};
  bgp::Importer importer{rib, stale_routes, model};
  TestSession session;
};

}  // namespace headway::test
