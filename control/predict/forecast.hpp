// Who carries a policy's or a service's traffic over a period, if nothing but time changes:
// schedules run, and stale paths expire.
#pragma once

#include "cats/service_compiler.hpp"

namespace headway {

struct Period {
  Instant from{};
  Instant until{};

  bool operator==(const Period&) const = default;
};

/// On standby, a path is valid but not preferred, and an instance keeps its flows but gets no more.
enum class Duty : std::uint8_t { kOff, kStandby, kActive };

struct Stint {
  Period period;
  Duty duty = Duty::kOff;

  bool operator==(const Stint&) const = default;
};

struct Forecast {
  /// Each in order of time, and without the times off.
  std::vector<std::vector<Stint>> rows;
  /// When no row is active.
  std::vector<Stint> gaps;
  /// Before the period's end if there are too many changes to follow.
  Instant known_until{};
};

/// A row for each path in order of preference, and behind it one for each of its planned lists.
Forecast forecast(const CompiledPolicy& policy, Period period);
/// A row for each of the service's places.
Forecast forecast(const CompiledService& compiled, const PolicyCompiler& policies, Period period);

/// The fraction of new flows that each instance takes, by its tag.
std::map<std::uint32_t, double> shares_of(const Service& service, Instant now);

}  // namespace headway
