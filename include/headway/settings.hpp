// What the data plane needs in order to start, and what it reports once it has.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "headway/address.hpp"

namespace headway {

inline constexpr std::size_t kMaxPorts = 16;

/// The largest IP packet that one packet buffer holds.
inline constexpr std::uint16_t kMaxMtu = 3000;

struct PortSettings {
  enum class Driver : std::uint8_t { kInterface, kVdev };
  enum class Role : std::uint8_t { kAccess, kCore };

  std::string name;
  Driver driver = Driver::kInterface;
  /// The Linux interface's name, or the DPDK virtual device with its arguments.
  std::string device;
  Role role = Role::kAccess;
  /// The rest is for virtual devices.
  bool tap = true;
  std::optional<MacAddress> mac;
  /// Without a TAP. With one, the TAP's MTU holds.
  std::uint16_t mtu = 1500;
};

struct DataplaneSettings {
  enum class Idle : std::uint8_t { kSleep, kPoll };

  /// One CPU for each worker. Empty means one worker, on the last CPU.
  std::vector<unsigned> workers;
  Idle idle = Idle::kSleep;
  std::size_t flows_per_worker = 1U << 20;
  std::uint64_t hash_seed = 0;
  std::vector<PortSettings> ports;
};

/// An open port.
struct PortInfo {
  std::string name;
  /// The Linux side: the interface itself, or the TAP. 0 if there is none.
  int ifindex = 0;
  MacAddress mac;
  std::uint16_t mtu = 0;
};

}  // namespace headway
