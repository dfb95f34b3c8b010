#include "predict/offline.hpp"

#include "config/apply.hpp"

namespace headway {
namespace {

constexpr IpAddress kAssumedGateway{Family::kIpv6,
                                    {0xfe, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};

/// The last octet is the port's index. The octet before it is 0 for the port and 1 for its
/// neighbor.
MacAddress assumed_mac(std::size_t port, bool is_neighbor) {
  return {{0x02, 0, 0, 0, static_cast<std::uint8_t>(is_neighbor), static_cast<std::uint8_t>(port)}};
}

/// The compiler needs a port, and a file to announce has none.
std::vector<PortSettings> at_least_one_port(const Config& config) {
  return config.dataplane.ports.empty() ? std::vector{PortSettings{}} : config.dataplane.ports;
}

std::vector<PortInfo> assumed_ports(std::span<const PortSettings> settings) {
  std::vector<PortInfo> ports;
  for (const PortSettings& port : settings) {
    const PortSettings& wire = port.vlan != 0 ? settings[port.parent] : port;
    const bool is_interface = wire.driver == PortSettings::Driver::kInterface;
    ports.push_back({port.name, 0, wire.mac.value_or(assumed_mac(ports.size(), false)),
                     is_interface ? kOrdinaryMtu : port.mtu});
  }
  return ports;
}

}  // namespace

OfflineHeadend::OfflineHeadend(const Config& config, Publisher& publisher)
    : settings_(at_least_one_port(config)),
      ports_(assumed_ports(settings_)),
      model_(ports_.size(), config.cats, {}),
      compiler_(model_, config.headend, ports_, publisher) {
  compiler_.disable_probes();
  start_model(model_, config, ports_);
  assume_routes(config);
}

void OfflineHeadend::assume_routes(const Config& config) {
  const auto resolved = [this](RouteEntry entry) {
    const Neighbor neighbor{entry.via.value_or(kAssumedGateway),
                            static_cast<PortIndex>(entry.link)};
    model_.kernel_rib.learn_neighbor(neighbor, assumed_mac(neighbor.port, true));
    entry.via = neighbor.address;
    return entry;
  };
  const auto has_linux_side = [this](int port) {
    return settings_.at(static_cast<PortIndex>(port)).tap;
  };
  for (const RouteConfig& route : config.routes) {
    std::vector<RouteEntry> entries = model_.kernel_rib.entries(route.prefix);
    for (RouteEntry& entry : entries) {
      if (has_linux_side(entry.link)) entry = resolved(entry);
    }
    model_.kernel_rib.set_entries(route.prefix, std::move(entries));
  }

  const auto best = std::ranges::max_element(settings_, {}, [](const PortSettings& port) {
    return std::pair(port.tap, port.role == PortSettings::Role::kCore);
  });
  if (!best->tap) return;
  assumed_gateway_ = best->name;
  for (const Family family : {Family::kIpv4, Family::kIpv6}) {
    const Prefix everything{{family, {}}, 0};
    std::vector<RouteEntry> entries = model_.kernel_rib.entries(everything);
    entries.push_back(
        resolved({.link = static_cast<int>(best - settings_.begin()), .is_assumed = true}));
    model_.kernel_rib.set_entries(everything, std::move(entries));
  }
}

void OfflineHeadend::advance_to(Instant now) {
  compiler_.tick(now);
  while (compiler_.run(now)) continue;
}

std::string OfflineHeadend::summary(const Statistics& statistics) const {
  std::string text;
  if (assumed_gateway_) {
    text += fmt::format("assumed: a default route by {}, in place of Linux's routes\n",
                        *assumed_gateway_);
  }
  for (std::size_t i = 0; i < ports_.size(); ++i) {
    const PortTotals totals = statistics.port(static_cast<PortIndex>(i));
    text += fmt::format("port {}: received {}, sent {}\n", ports_[i].name, totals.received,
                        totals.sent);
  }
  const auto add = [&](const auto& subject, std::uint64_t packets) {
    if (packets != 0) text += fmt::format("{}: {}\n", subject, packets);
  };
  for (const auto& [key, entry] : compiler_.policies().policies()) {
    add(key, statistics.traffic(SlotKind::kPolicy, entry.compiled->slot->slot()).packets);
  }
  for (const auto& event : kEvents) add(event.name, statistics.events(event.id));
  for (const auto& drop : kDrops) {
    add(fmt::format("dropped as {}", drop.name), statistics.drops(drop.id));
  }
  return text;
}

}  // namespace headway
