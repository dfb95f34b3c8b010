// Sites for one service, their metrics, and where flows go.
#pragma once

#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {

inline constexpr std::uint16_t kFlows = 10'000;
inline constexpr const char* kService = "2001:db8:5e::1";
inline constexpr const char* kAlpha = "fc00:0:1:: fc00:0:a::";
inline constexpr const char* kBeta = "fc00:0:2:: fc00:0:b::";

/// A policy that leads to the service, at the egress 2001:db8:e::`letter`.
inline std::string site(char letter, int transit, std::string_view csci_ids = "",
                        std::string_view extra = "") {
  return fmt::format(R"(
[[policy]]
color = 100
endpoint = "2001:db8:e::{0}"
[[policy.path]]
segment_list = [{{ segments = ["fc00:0:{1}::", "fc00:0:{0}::"] }}]
service = [{{ cs_id = "{2}", csci_ids = [{3}] }}]
{4}
)",
                     letter, transit, kService, csci_ids, extra);
}

/// Replaces that egress's report on the route.
inline void report(Rig& rig, char letter, const Metadata& metadata, const char* route = kService) {
  const IpAddress egress = address(fmt::format("2001:db8:e::{}", letter));
  std::vector<Report> reports = {
      std::make_shared<const MetricReport>(MetricReport{{egress, {}, {}}, metadata, {}, {}})};
  for (const Report& other : rig.model.vrf(kDefaultTable).metrics.reports(prefix(route))) {
    if (other->path.endpoint != egress) reports.push_back(other);
  }
  rig.model.vrf(kDefaultTable).metrics.set(prefix(route), Origin::kConfig, reports);
  rig.compile();
}

inline Metadata amount(std::uint32_t value) {
  return {.measures = {{Measure::Kind::kAvailable, value}}};
}

/// The segments that each of some flows takes.
inline std::vector<std::string> place(Rig& rig, std::uint16_t first_port, Instant now = kMonday,
                                      std::uint16_t flows = kFlows,
                                      const char* service = kService) {
  std::vector<std::string> placed;
  placed.reserve(flows);
  for (std::uint16_t i = 0; i < flows; ++i) {
    placed.push_back(
        rig.send(Flow{address(service), static_cast<std::uint16_t>(first_port + i)}, now)
            .segments());
  }
  return placed;
}

inline std::map<std::string, double> shares(const std::vector<std::string>& placed) {
  std::map<std::string, double> percent;
  for (const std::string& segments : placed) {
    percent[segments] += 100.0 / static_cast<double>(placed.size());
  }
  return percent;
}

/// Within two points.
inline auto takes(const auto& segments, double percent) {
  return testing::Pair(segments, testing::DoubleNear(percent, 2));
}

}  // namespace headway::test
