// The parameters by which methods narrow down what they show. In all of them, what is absent
// matches anything.
#pragma once

#include "api/rpc/rpc.hpp"
#include "config/section.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/net/packet_key.hpp"
#include "predict/forecast.hpp"

namespace headway {

/// Returns false after answering with the faults.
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
  /// It leaves the prefix to the caller.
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
