#include "ports/xdp_filter.hpp"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "xdp/divert.h"

// The object file travels inside the program, so the two cannot disagree about the maps.
// xdp/embed.S defines these.
extern "C" const char kDivertObject[];
extern "C" const std::size_t kDivertObjectSize;

namespace headway {
namespace {

constexpr std::string_view kProgramName = "headway_divert";

struct Program {
  std::string name;
  std::vector<std::uint32_t> map_ids;
};

std::optional<Program> attached_program(const LinuxInterface& interface) {
  const std::string doing = "reading the XDP program of " + interface.name();
  std::uint32_t id = 0;
  checked(bpf_xdp_query_id(interface.index(), 0, &id), doing);
  if (id == 0) return std::nullopt;

  const Descriptor program(checked(bpf_prog_get_fd_by_id(id), doing));
  std::vector<std::uint32_t> map_ids(8);
  bpf_prog_info info{};
  info.nr_map_ids = static_cast<std::uint32_t>(map_ids.size());
  info.map_ids = reinterpret_cast<std::uintptr_t>(map_ids.data());
  std::uint32_t size = sizeof info;
  checked(bpf_obj_get_info_by_fd(program.get(), &info, &size), doing);
  map_ids.resize(std::min<std::size_t>(info.nr_map_ids, map_ids.size()));
  return Program{info.name, map_ids};
}

Descriptor open_map(const Program& program, const std::string& name) {
  for (const std::uint32_t id : program.map_ids) {
    Descriptor map(checked(bpf_map_get_fd_by_id(id), "opening an XDP map"));
    bpf_map_info info{};
    std::uint32_t size = sizeof info;
    checked(bpf_obj_get_info_by_fd(map.get(), &info, &size), "reading an XDP map");
    if (info.name == name) return map;
  }
  throw std::runtime_error("the XDP program has no map " + name);
}

}  // namespace

XdpFilter::XdpFilter(const LinuxInterface& interface, const Ipv6Address& tunnel_source, Warn warn)
    : interface_(interface),
      tunnel_source_(tunnel_source),
      warn_(std::move(warn)),
      object_(checked(memfd_create("divert.bpf.o", MFD_CLOEXEC), "storing the XDP program")) {
  checked(static_cast<int>(write(object_.get(), kDivertObject, kDivertObjectSize)),
          "storing the XDP program");
  if (const auto program = attached_program(interface); program && program->name != kProgramName) {
    throw std::runtime_error(interface.name() + " already runs the XDP program " + program->name +
                             "; remove it with `ip link set " + interface.name() + " xdp off`");
  }
}

void XdpFilter::serve(PortIndex port, const PortSettings& settings) {
  tags_[port] = settings.vlan;
  (settings.role == PortSettings::Role::kCore ? has_core_ : has_access_) = true;
}

std::string XdpFilter::object_path() const {
  return "/proc/self/fd/" + std::to_string(object_.get());
}

void XdpFilter::detach() const {
  if (const auto program = attached_program(interface_); program && program->name == kProgramName) {
    checked(bpf_xdp_detach(interface_.index(), 0, nullptr),
            "removing the XDP program from " + interface_.name());
  }
}

void XdpFilter::open_maps() {
  const auto program = attached_program(interface_);
  if (!program) throw std::runtime_error("the XDP program is not on " + interface_.name());
  prefixes_ = open_map(*program, "prefixes");
  port_macs_ = open_map(*program, "port_macs");
  if (has_core_) set_entry(kDivertTunnelErrors, Prefix::host(IpAddress::of(tunnel_source_)), true);
}

void XdpFilter::assign(Lookup table, const Prefix& prefix, Target target) {
  static_assert(static_cast<int>(Lookup::kRouting) == kDivertTables);
  if (table >= Lookup::kRouting) return;
  // From a core port, Linux may route to the SIDs of other nodes.
  const bool passes = target.kind() == Target::Kind::kPlain ||
                      (target.kind() == Target::Kind::kSidBlock && !has_access_);
  set_entry(static_cast<std::uint8_t>(table), prefix,
            target != Target{} ? std::optional(!passes) : std::nullopt);
}

void XdpFilter::set_entry(std::uint8_t table, const Prefix& prefix,
                          std::optional<bool> diverts) const {
  DivertKey key{};
  key.length = kDivertKeyHeaderBits + prefix.length;
  key.table = table;
  key.ip_version = prefix.address.family == Family::kIpv4 ? 4 : 6;
  std::ranges::copy(prefix.address.octets, key.address);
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
