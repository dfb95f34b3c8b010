#include <net/if.h>

#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

constexpr std::size_t kMaxWorkers = 64;
constexpr unsigned kLastCpu = 1023;
constexpr std::size_t kMaxFlows = 1U << 26;
constexpr std::size_t kFewestHoldPackets = 64;
constexpr std::size_t kMaxHoldPackets = 1U << 20;
constexpr std::uint32_t kMaxIcmpRate = 1'000'000;
constexpr std::uint16_t kLastVlan = 4094;

using Driver = PortSettings::Driver;

/// These names end up in Linux's interface names and in DPDK's comma-separated arguments.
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

/// Adds the PCI domain and lowers the case, as Linux and DPDK name devices. Driver arguments may
/// follow a comma.
Expected<std::string> parse_pci_device(std::string_view given) {
  constexpr std::string_view kForm = "xxxx:xx:xx.x";
  const std::size_t comma = std::min(given.find(','), given.size());
  std::string address = lower_case(given.substr(0, comma));
  if (std::ranges::count(address, ':') == 1) address.insert(0, "0000:");
  const auto fits = [](unsigned char c, unsigned char form) {
    return form == 'x' ? std::isxdigit(c) != 0 : c == form;
  };
  if (!std::ranges::equal(address, kForm, fits) || !text(1024)(given)) {
    return fail(R"(a PCI address such as "0000:3b:00.0")");
  }
  return address.append(given.substr(comma));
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
  section.optional("instructions", settings.instructions,
                   one_of<std::optional<Instructions>>({{"auto", std::nullopt},
                                                        {"sse4", Instructions::kSse4},
                                                        {"avx2", Instructions::kAvx2},
                                                        {"avx512", Instructions::kAvx512}}));
  section.optional("flows", settings.flows_per_worker, number<std::size_t>(1, kMaxFlows));
  section.optional("icmp_rate", settings.icmp_rate, number<std::uint32_t>(0, kMaxIcmpRate));
  section.optional("hold_packets", settings.hold_packets,
                   number(kFewestHoldPackets, kMaxHoldPackets));
  section.optional("hash_seed", settings.hash_seed, number<std::uint64_t>());
}

void read_device(Section& section, PortSettings& port) {
  section.optional("interface", port.device, parse_interface_name);
  if (section.has("vdev")) port.driver = Driver::kVdev;
  section.optional("vdev", port.device, text(1024));
  if (section.has("pci")) port.driver = Driver::kPci;
  section.optional("pci", port.device, parse_pci_device);

  if (port.driver == Driver::kVdev || port.driver == Driver::kPci) {
    section.optional("tap", port.tap, parse_boolean);
    section.optional("mac", port.mac, parse_mac);
  } else {
    section.refuse("tap", "expected only on a vdev or pci port");
    section.refuse("mac", "expected only on a vdev or pci port");
  }
}

void read_vlan(Section& section, PortSettings& port, std::span<const PortSettings> earlier) {
  port.driver = Driver::kVlan;
  section.required("vlan", port.vlan, number<std::uint16_t>(1, kLastVlan));
  const auto parse_parent = [&](std::string_view name) -> Expected<PortIndex> {
    auto index = parse_port_name(earlier, name);
    if (index && earlier[*index].driver != Driver::kVlan) return index;
    return fail("the name of a [[port]] above that is no VLAN");
  };
  if (!section.required("parent", port.parent, parse_parent)) return;
  port.tap = earlier[port.parent].tap;
  port.mtu = earlier[port.parent].mtu;
  const auto is_same = [&](const PortSettings& other) {
    return other.parent == port.parent && other.vlan == port.vlan;
  };
  if (port.vlan != 0 && std::ranges::any_of(earlier, is_same)) {
    section.error("vlan", fmt::format("expected a tag of its own; {} is taken", port.vlan));
  }
}

void read_mtu(Section& section, PortSettings& port, std::span<const PortSettings> earlier) {
  const bool has_parent = port.driver == Driver::kVlan && section.is_sound();
  const PortSettings& wire = has_parent ? earlier[port.parent] : port;
  if (wire.driver == Driver::kInterface) {
    return section.refuse("mtu",
                          "expected only on a vdev or pci port; an interface's own MTU holds");
  }
  section.optional("mtu", port.mtu,
                   number<std::uint16_t>(kMinIpv6Mtu, has_parent ? wire.largest_mtu() : kJumboMtu));
}

void read_port(Section& section, std::vector<PortSettings>& ports) {
  using Role = PortSettings::Role;
  PortSettings port;
  if (section.required("name", port.name, parse_interface_name) &&
      std::ranges::count(ports, port.name, &PortSettings::name) != 0) {
    section.error("name", fmt::format("expected a name of its own; {} is taken", port.name));
  }
  constexpr std::array kDeviceKeys = {"interface", "pci", "vdev", "parent"};
  const auto is_given = [&](const char* key) { return section.has(key); };
  if (std::ranges::count_if(kDeviceKeys, is_given) != 1) {
    section.error({}, "expected exactly one of the keys interface, pci, vdev and parent");
  }
  if (section.has("parent")) {
    read_vlan(section, port, ports);
  } else {
    section.ignore("parent");
    section.refuse("vlan", "expected only together with parent");
  }
  read_device(section, port);
  read_mtu(section, port, ports);
  section.optional("role", port.role,
                   one_of<Role>({{"access", Role::kAccess}, {"core", Role::kCore}}));

  const auto device_name = [](const PortSettings& p) {
    return p.device.substr(0, p.device.find(','));
  };
  if (!port.device.empty() && std::ranges::count(ports, device_name(port), device_name) != 0) {
    section.error(*std::ranges::find_if(kDeviceKeys, is_given),
                  fmt::format("expected a device of its own; {} is taken", device_name(port)));
  }
  ports.push_back(std::move(port));
}

}  // namespace

void read_dataplane(Section& root, DataplaneSettings& settings) {
  root.table("dataplane", [&](Section& section) { read_workers(section, settings); });
  root.tables("port", [&](Section& section) { read_port(section, settings.ports); }, kMaxPorts);
}

void read_routes(Section& root, Config& config) {
  const auto port_name =
      std::bind_front(parse_port_name, std::span<const PortSettings>(config.dataplane.ports));
  root.tables("route", [&](Section& section) {
    RouteConfig& route = config.routes.emplace_back();
    route.entry.source = RouteEntry::Source::kConfig;
    section.required("prefix", route.prefix, parse_prefix);
    section.required("port", route.entry.link, port_name);
    section.optional("via", route.entry.via, parse_address);
  });

  std::set<Neighbor> seen;
  root.tables("neighbor", [&](Section& section) {
    auto& [neighbor, mac] = config.neighbors.emplace_back();
    section.required("address", neighbor.address, parse_address);
    section.required("port", neighbor.port, port_name);
    section.required("mac", mac, parse_mac);
    if (section.is_sound() && !seen.insert(neighbor).second) {
      section.error("address", "expected each neighbor once; this one is given above");
    }
  });
}

}  // namespace headway
