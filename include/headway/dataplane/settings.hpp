// What the data plane needs in order to start, and what it reports once it has.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "headway/dataplane/instructions.hpp"
#include "headway/fib/fib.hpp"

namespace headway {

/// VLANs count as ports.
inline constexpr std::size_t kMaxPorts = 256;

/// The largest IP packets that an ordinary and a jumbo packet buffer hold.
inline constexpr std::uint16_t kOrdinaryMtu = 3000;
inline constexpr std::uint16_t kJumboMtu = 9216;

struct PortSettings {
  enum class Driver : std::uint8_t { kInterface, kVdev, kPci, kVlan };
  enum class Role : std::uint8_t { kAccess, kCore };

  /// How far the MTU of its Linux side, and those of its VLANs, may be raised.
  std::uint16_t largest_mtu() const {
    return driver == Driver::kPci ? mtu : std::max(mtu, kOrdinaryMtu);
  }

  std::string name;
  Driver driver = Driver::kInterface;
  /// The Linux interface's name, or the DPDK device with its arguments.
  std::string device;
  Role role = Role::kAccess;
  /// For a VLAN: an earlier port, and the tag.
  PortIndex parent = 0;
  std::uint16_t vlan = 0;
  /// The rest is for DPDK's devices and their VLANs.
  bool tap = true;
  std::optional<MacAddress> mac;
  /// If the port has a TAP, the MTU with which the TAP starts.
  std::uint16_t mtu = 1500;

  /// The routing table of the packets that arrive here.
  TableId table = kDefaultTable;

  bool operator==(const PortSettings&) const = default;
};

/// Where a made-up packet arrives unless it is told otherwise.
inline PortIndex first_access_port(const std::vector<PortSettings>& ports) {
  const auto port = std::ranges::find(ports, PortSettings::Role::kAccess, &PortSettings::role);
  return static_cast<PortIndex>(port != ports.end() ? port - ports.begin() : 0);
}

inline bool has_core_port(const std::vector<PortSettings>& ports) {
  return std::ranges::count(ports, PortSettings::Role::kCore, &PortSettings::role) != 0;
}

struct DataplaneSettings {
  enum class Idle : std::uint8_t { kSleep, kPoll };

  /// One CPU for each worker. Empty means one worker, on the last CPU.
  std::vector<unsigned> workers;
  Idle idle = Idle::kSleep;
  /// If absent, the widest that the CPU has.
  std::optional<Instructions> instructions;
  std::size_t flows_per_worker = 1U << 20;
  std::uint64_t hash_seed = 0;
  /// ICMP errors a second, for each worker.
  std::uint32_t icmp_rate = 1000;
  /// How many packets may wait for a handover, in each worker.
  std::size_t hold_packets = 8192;
  /// The outer source address, to which errors from inside the tunnels come.
  Ipv6Address source;
  std::vector<PortSettings> ports;
};

/// An open port.
struct PortInfo {
  std::string name;
  /// The Linux side: the interface itself, or the TAP. 0 if there is none.
  int ifindex = 0;
  MacAddress mac;
  std::uint16_t mtu = 0;
  std::uint16_t largest_mtu = kOrdinaryMtu;
  /// The rest is of the device. A VLAN has its parent's.
  std::string driver;
  std::uint16_t queues = 0;
  bool has_rss = false;
  bool checks_ipv4 = false;
  /// The node of its packet buffers, if they are tied to one.
  std::optional<unsigned> numa_node;
};

}  // namespace headway
