// [handover] and [probe], for the headend or for one policy. What a policy leaves absent is the
// headend's, and what that leaves absent has its default.
#pragma once

#include <optional>
#include <vector>

#include "headway/fib/probe_settings.hpp"

namespace headway {

/// The limit for a delay, a margin and a hold alike.
inline constexpr Duration kLongestHandoverTime = 10s;

template <class T>
std::optional<T> first_of(const std::optional<T>& one, const std::optional<T>& other) {
  return one ? one : other;
}

struct HandoverOptions {
  /// One way, for a list that has no delay of its own and no measured one.
  std::optional<Duration> delay;
  /// How far clocks may disagree.
  std::optional<Duration> margin;
  /// The longest that a packet may wait for the next window, or to stay in order.
  std::optional<Duration> hold;

  HandoverOptions or_else(const HandoverOptions& others) const {
    return {first_of(delay, others.delay), first_of(margin, others.margin),
            first_of(hold, others.hold)};
  }

  bool operator==(const HandoverOptions&) const = default;
};

struct ProbeOptions {
  /// True where there is a table, and false for `probe = false`.
  std::optional<bool> is_on;
  std::optional<ProbeMode> mode;
  std::optional<Duration> interval;
  std::optional<std::uint8_t> misses;
  /// These follow the list's own segments, for a list whose last SID does not decapsulate.
  std::optional<std::vector<Ipv6Address>> return_segments;
  /// The reflector. Its address is by default the policy's endpoint.
  std::optional<Ipv6Address> address;
  std::optional<std::uint16_t> port;
  std::optional<std::uint32_t> discriminator;

  ProbeOptions or_else(const ProbeOptions& others) const {
    return {first_of(is_on, others.is_on),
            first_of(mode, others.mode),
            first_of(interval, others.interval),
            first_of(misses, others.misses),
            first_of(return_segments, others.return_segments),
            first_of(address, others.address),
            first_of(port, others.port),
            first_of(discriminator, others.discriminator)};
  }

  bool operator==(const ProbeOptions&) const = default;
};

}  // namespace headway
