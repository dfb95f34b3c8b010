#include "ports/xdp_filter.hpp"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bit>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string_view>

// The object file travels inside the program, so the two cannot disagree about the maps.
// xdp/embed.S defines these.
extern "C" const char kDivertObject[];
extern "C" const std::size_t kDivertObjectSize;

namespace headway {
namespace {

constexpr std::string_view kProgramName = "headway_divert";

/// The ID of the interface's XDP program, or 0 if it has none.
std::uint32_t attached_program(const LinuxInterface& interface) {
  std::uint32_t id = 0;
  checked(bpf_xdp_query_id(interface.index(), 0, &id),
          "reading the XDP program of " + interface.name());
  return id;
}

/// Opening a program by its ID needs CAP_SYS_ADMIN, which the daemon has only while it starts.
std::string name_of_program(std::uint32_t id) {
  const std::string doing = "reading the name of an attached XDP program";
  const Descriptor program(checked(bpf_prog_get_fd_by_id(id), doing));
  bpf_prog_info info{};
  std::uint32_t size = sizeof info;
  checked(bpf_obj_get_info_by_fd(program.get(), &info, &size), doing);
  return info.name;
}

/// Opening a map by its ID would need CAP_SYS_ADMIN. But the driver keeps the maps that it
/// makes open, and those of the program that it has just loaded are the newest.
Descriptor newest_map(const std::string& name) {
  namespace fs = std::filesystem;
  std::pair<std::uint32_t, int> newest{0, -1};
  for (const fs::path& entry : fs::directory_iterator("/proc/self/fd")) {
    if (std::error_code closed; fs::read_symlink(entry, closed) != "anon_inode:bpf-map") continue;
    const int descriptor = std::stoi(entry.filename());
    bpf_map_info info{};
    std::uint32_t size = sizeof info;
    checked(bpf_obj_get_info_by_fd(descriptor, &info, &size), "reading an XDP map");
    if (info.name == name) newest = std::max(newest, std::pair(info.id, descriptor));
  }
  return Descriptor(
      checked(fcntl(newest.second, F_DUPFD_CLOEXEC, 0), "opening the XDP map " + name));
}

/// The driver never closes `from`, so it is left empty.
void move_prefixes(const Descriptor& from, const Descriptor& to) {
  const std::string doing = "filling the new XDP program's map";
  for (DivertKey key{}; bpf_map_get_next_key(from.get(), nullptr, &key) == 0;) {
    std::uint8_t value = 0;
    checked(bpf_map_lookup_elem(from.get(), &key, &value), doing);
    checked(bpf_map_update_elem(to.get(), &key, &value, BPF_ANY), doing);
    checked(bpf_map_delete_elem(from.get(), &key), doing);
  }
}

}  // namespace

XdpFilter::XdpFilter(const LinuxInterface& interface, const DataplaneSettings& settings, Warn warn)
    : interface_(interface),
      tunnel_source_(settings.source),
      warn_(std::move(warn)),
      is_every_port_access_(!has_core_port(settings.ports)),
      object_(checked(memfd_create("divert.bpf.o", MFD_CLOEXEC), "storing the XDP program")) {
  checked(static_cast<int>(write(object_.get(), kDivertObject, kDivertObjectSize)),
          "storing the XDP program");
  check_interface();
}

void XdpFilter::check_interface() const {
  const std::uint32_t id = attached_program(interface_);
  if (id == 0 || id == program_) return;
  const std::string name = program_ == 0 ? name_of_program(id) : "with ID " + std::to_string(id);
  if (name == kProgramName) return;
  throw std::runtime_error(interface_.name() + " already runs the XDP program " + name +
                           "; remove it with `ip link set " + interface_.name() + " xdp off`");
}

void XdpFilter::serve(PortIndex port, const PortSettings& settings) {
  tags_[port] = settings.vlan;
  tables_.insert(settings.table);
  (settings.role == PortSettings::Role::kCore ? has_core_ : has_access_) = true;
}

std::string XdpFilter::object_path() const {
  return "/proc/self/fd/" + std::to_string(object_.get());
}

void XdpFilter::detach() const {
  check_interface();
  if (attached_program(interface_) != 0) {
    checked(bpf_xdp_detach(interface_.index(), 0, nullptr),
            "removing the XDP program from " + interface_.name());
  }
}

void XdpFilter::open_maps() {
  program_ = attached_program(interface_);
  if (program_ == 0) throw std::runtime_error("the XDP program is not on " + interface_.name());
  Descriptor prefixes = newest_map("prefixes");
  if (prefixes_.get() >= 0) move_prefixes(prefixes_, prefixes);
  prefixes_ = std::move(prefixes);
  // The MAC addresses need no copy: they are set again when the link comes up.
  port_macs_ = newest_map("port_macs");
  if (has_core_) set_entry(kDivertTunnelErrors, Prefix::host(IpAddress::of(tunnel_source_)), true);
}

void XdpFilter::assign(TableId table, TableKind kind, const Prefix& prefix, FibResult result) {
  static_assert(static_cast<int>(TableKind::kRouting) == kDivertTables);
  if (kind >= TableKind::kRouting || !tables_.contains(table)) return;
  // From a core port, Linux may route to the SIDs of other nodes.
  const bool passes = result.kind() == FibResult::Kind::kPlain ||
                      (result.kind() == FibResult::Kind::kSidBlock && !has_access_);
  set_entry(static_cast<std::uint8_t>(kind), prefix,
            result != FibResult{} ? std::optional(!passes) : std::nullopt);
}

void XdpFilter::set_entry(std::uint8_t table, const Prefix& prefix,
                          std::optional<bool> diverts) const {
  DivertKey key{};
  key.length = kDivertKeyHeaderBits + prefix.length;
  key.table = table;
  key.ip_version = prefix.address.family == Family::kIpv4 ? 4 : 6;
  std::ranges::copy(prefix.address.octets, key.address);
  update(key, diverts);
}

void XdpFilter::set_probe_ports(const ProbePorts& ports) {
  std::set<UdpPorts> wanted;
  if (ports.is_probing && (has_core_ || is_every_port_access_)) {
    wanted.emplace(tunnel_source_, kFirstProbePort, std::countl_one(kFirstProbePort));
  }
  const ReflectorSettings& reflector = ports.reflector;
  for (const Ipv6Address& address : reflector.addresses) {
    if (has_core_ && reflector.stamp_port) wanted.emplace(address, *reflector.stamp_port, 16);
    if (has_core_ && !reflector.discriminators.empty()) wanted.emplace(address, kSbfdPort, 16);
  }
  for (const UdpPorts& entry : wanted) set_entry(entry, true);
  for (const UdpPorts& entry : std::exchange(probe_ports_, wanted)) {
    if (!wanted.contains(entry)) set_entry(entry, std::nullopt);
  }
}

void XdpFilter::set_entry(const UdpPorts& ports, std::optional<bool> diverts) const {
  const auto& [address, port, bits] = ports;
  DivertKey key{};
  key.length = kDivertKeyHeaderBits + 128 + bits;
  key.table = kDivertProbes;
  key.ip_version = 6;
  std::ranges::copy(address.octets, key.address);
  std::ranges::copy(std::bit_cast<std::array<std::uint8_t, 2>>(Be16{port}), key.port);
  update(key, diverts);
}

void XdpFilter::update(const DivertKey& key, std::optional<bool> diverts) const {
  if (diverts) {
    const std::uint8_t value = *diverts ? 1 : 0;
    return check_update(bpf_map_update_elem(prefixes_.get(), &key, &value, BPF_ANY));
  }
  const int result = bpf_map_delete_elem(prefixes_.get(), &key);
  if (result != -ENOENT) check_update(result);
}

void XdpFilter::set_mac(PortIndex port, const MacAddress& mac) {
  const auto tag = tags_.find(port);
  if (tag == tags_.end()) return;
  check_update(bpf_map_update_elem(port_macs_.get(), &tag->second, mac.octets.data(), BPF_ANY));
}

void XdpFilter::check_update(int result) const {
  if (result >= 0) return;
  warn_("cannot update the XDP program on " + interface_.name() + ": " +
        std::generic_category().message(-result));
}

}  // namespace headway
