#include <net/if.h>

#include <set>

#include "config/readers.hpp"
#include "config/values.hpp"

namespace headway {
namespace {

constexpr std::size_t kMaxWorkers = 64;
constexpr unsigned kLastCpu = 1023;
constexpr std::size_t kMaxFlows = 1U << 26;
constexpr std::uint16_t kMinMtu = 1280;  // RFC 8200, 5

/// These end up in Linux's interface names and in DPDK's comma-separated arguments.
Expected<std::string> parse_interface_name(std::string_view name) {
  const auto is_allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
  };
  if (name.empty() || name == "." || name == ".." || name.size() >= IFNAMSIZ ||
      !std::ranges::all_of(name, is_allowed)) {
    return fail("a name of 1 to {} letters, digits, '-', '_' or '.'", IFNAMSIZ - 1);
  }
  return std::string(name);
}

void read_workers(Section& section, DataplaneSettings& settings) {
  using Idle = DataplaneSettings::Idle;
  if (section.list("workers", settings.workers, number<unsigned>(0, kLastCpu))) {
    const std::set distinct(settings.workers.begin(), settings.workers.end());
    if (distinct.empty() || distinct.size() > kMaxWorkers ||
        distinct.size() != settings.workers.size()) {
      section.error("workers", fmt::format("expected 1 to {} different CPUs", kMaxWorkers));
    }
  }
  section.optional("idle", settings.idle,
                   one_of<Idle>({{"sleep", Idle::kSleep}, {"poll", Idle::kPoll}}));
  section.optional("flows", settings.flows_per_worker, number<std::size_t>(1, kMaxFlows));
  section.optional("hash_seed", settings.hash_seed, number<std::uint64_t>());
}

void read_device(Section& section, PortSettings& port) {
  if (section.has("interface") == section.has("vdev")) {
    section.error({}, "expected exactly one of the keys interface and vdev");
  }
  section.optional("interface", port.device, parse_interface_name);
  section.optional("vdev", port.device, text(1024));
  if (!section.has("vdev")) {
    for (const auto* key : {"tap", "mac", "mtu"}) {
      section.refuse(key, "expected only on a vdev port");
    }
    return;
  }
  port.driver = PortSettings::Driver::kVdev;
  section.optional("tap", port.tap, parse_boolean);
  section.optional("mac", port.mac, parse_mac);
  if (port.tap) {
    return section.refuse("mtu", "expected only with tap = false; a TAP's own MTU holds");
  }
  section.optional("mtu", port.mtu, number<std::uint16_t>(kMinMtu, kMaxMtu));
}

void read_port(Section& section, std::vector<PortSettings>& ports) {
  using Role = PortSettings::Role;
  PortSettings port;
  if (section.required("name", port.name, parse_interface_name) &&
      std::ranges::count(ports, port.name, &PortSettings::name) != 0) {
    section.error("name", fmt::format("expected a name of its own; {} is taken", port.name));
  }
  read_device(section, port);
  section.optional("role", port.role,
                   one_of<Role>({{"access", Role::kAccess}, {"core", Role::kCore}}));

  const auto device_name = [](const PortSettings& p) {
    return p.device.substr(0, p.device.find(','));
  };
  if (!port.device.empty() && std::ranges::count(ports, device_name(port), device_name) != 0) {
    section.error(section.has("vdev") ? "vdev" : "interface",
                  fmt::format("expected a device of its own; {} is taken", device_name(port)));
  }
  if (ports.size() == kMaxPorts) {
    section.error({}, fmt::format("expected at most {} ports", kMaxPorts));
  }
  ports.push_back(std::move(port));
}

auto port_name(const std::vector<PortSettings>& ports) {
  return [&ports](std::string_view name) -> Expected<PortIndex> {
    const auto port = std::ranges::find(ports, name, &PortSettings::name);
    if (name.empty() || port == ports.end()) return fail("the name of a [[port]]");
    return static_cast<PortIndex>(port - ports.begin());
  };
}

}  // namespace

void read_dataplane(Section& root, Config& config, Purpose purpose) {
  auto& ports = config.dataplane.ports;
  root.table("dataplane", [&](Section& section) { read_workers(section, config.dataplane); });
  root.tables("port", [&](Section& section) { read_port(section, ports); });
  if (purpose == Purpose::kHeadend && ports.empty()) {
    root.error("port", "missing; expected a [[port]] table");
  }

  root.tables("route", [&](Section& section) {
    RouteConfig& route = config.routes.emplace_back();
    route.entry.source = RouteEntry::Source::kConfig;
    section.required("prefix", route.prefix, parse_prefix);
    section.required("port", route.entry.link, port_name(ports));
    section.optional("via", route.entry.via, parse_address);
  });

  std::set<Neighbor> seen;
  root.tables("neighbor", [&](Section& section) {
    auto& [neighbor, mac] = config.neighbors.emplace_back();
    section.required("address", neighbor.address, parse_address);
    section.required("port", neighbor.port, port_name(ports));
    section.required("mac", mac, parse_mac);
    if (section.is_sound() && !seen.insert(neighbor).second) {
      section.error("address", "expected each neighbor once; this one is given above");
    }
  });
}

}  // namespace headway
