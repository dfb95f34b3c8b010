// The keys of a [[metric]] table, which are also the options of `headway metric` and the parameters
// of its methods.
#pragma once

#include <array>
#include <string_view>

namespace headway {

struct MetricKey {
  std::string_view name;
  std::string_view help;
  /// Whether the key identifies the report, rather than giving one of its values.
  bool identifies = false;
};

inline constexpr auto kMetricKeys = std::to_array<MetricKey>({
    {"service", "The service's address or prefix; none for a shared resource or a site", true},
    {"egress", "The egress router: the endpoint of the policies that lead to the site", true},
    {"service_sid", "The SID of the one instance that the report is about", true},
    {"metric_type", "Of the capability and the available resource, from 0 to 15", true},
    {"resource", "The ID of the shared resource that those two are about", true},
    {"site", "The ID of the site", true},
    {"color", "The colors of the policies that lead to the instance, with commas between"},
    {"capability", "The size, in any unit that the service's sites share"},
    {"available", "What is free: an amount in that unit, or a percentage such as 40%"},
    {"site_availability", "From 0% (down) to 100%, for all that is tied to the site"},
    {"preference", "The site's preference; higher is better"},
    {"delay", "The predicted delay, such as 20ms"},
    {"delay_score", "The same as a score from 0 to 100; lower is better"},
    {"as_scope", "The AS outside which the report is void"},
    {"raw_period", "The time over which traffic was counted"},
    {"raw_to_service", "The count towards the service"},
    {"raw_from_service", "The count from the service"},
    {"raw_unit", "What was counted: packets or bytes"},
});

}  // namespace headway
