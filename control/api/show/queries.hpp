// The filters of the show methods. An absent parameter matches anything.
#pragma once

#include "api/rpc/rpc.hpp"
#include "config/reader/section.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/net/packet_key.hpp"
#include "predict/forecast.hpp"

namespace headway {

/// If a parameter is wrong, it answers the request with the faults and returns false.
bool read_parameters(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond,
                     const Section::Read& read);

struct PolicyQuery {
  void read(Section& section);
  bool matches(const PolicyKey& key) const {
    return color.value_or(key.color) == key.color &&
           endpoint.value_or(key.endpoint) == key.endpoint;
  }
  bool is_open() const { return !color && !endpoint; }

  std::optional<std::uint32_t> color;
  std::optional<IpAddress> endpoint;
};

struct ServiceQuery {
  void read(Section& section);
  bool matches(const ServiceSettings& service) const;

  /// A name, a CS-ID, or an address or prefix of the service.
  std::optional<std::string> text;
};

struct RouteQuery {
  void read(Section& section);
  /// The caller filters by `prefix`.
  bool matches(const Steering& steering) const;

  std::optional<Prefix> prefix;
  PolicyQuery path;
  std::optional<Origin> origin;
};

struct CounterQuery {
  void read(Section& section);
  bool matches(std::string_view name, std::uint64_t value) const {
    return name.find(part_of_name) != std::string_view::npos && (value != 0 || !nonzero);
  }

  std::string part_of_name;
  bool nonzero = false;
};

struct FlowQuery {
  void read(Section& section);

  PacketFilter packet;
  ServiceQuery service;
  /// An instance's endpoint, CSCI-ID or SID.
  std::optional<IpAddress> instance;
  std::uint64_t limit = UINT64_MAX;
};

struct TimelineQuery {
  void read(Section& section, Instant now);

  Period period;
  PolicyQuery policy;
  ServiceQuery service;
};

/// The keys `source`, `destination`, `protocol`, `dscp`, `source_port` and `port`.
PacketFilter read_packet_filter(Section& section);

std::optional<PortIndex> read_port_name(Section& section, std::string_view key,
                                        std::span<const PortSettings> ports);

}  // namespace headway
