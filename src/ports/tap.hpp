// The TAP and TUN interfaces that punt packets to Linux and back. Each packet costs a system call.
//
// DPDK 22.11's TAP driver refuses frames above 1522 octets and cannot drop the carrier. A core port
// needs both, so these classes use the kernel's interface directly.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "headway/net/address.hpp"
#include "ports/descriptor.hpp"

struct rte_mbuf;
struct rte_mempool;

namespace headway {

/// The Linux side of a port that DPDK drives.
class Tap {
 public:
  /// Makes the interface, which lasts as long as this object, and sets it up. Throws on failure.
  Tap(std::string name, const MacAddress& mac, std::uint16_t mtu, std::size_t queues,
      rte_mempool& pool);

  bool exists() const;
  /// Makes the interface again after it has been deleted, behind the same descriptors.
  void make() const;
  void set_carrier(bool up) const;

  /// The descriptor is readable while receive() would find a packet.
  int descriptor(std::uint16_t queue) const { return queues_[queue].get(); }

  /// Returns how many buffers it handled, from the front, as Device does.
  std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;
  std::size_t send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;

 private:
  std::string name_;
  MacAddress mac_;
  std::uint16_t mtu_;
  std::vector<Descriptor> queues_;
  rte_mempool& pool_;
};

/// Hands Linux the IP packets that have no TAP to go through, or have come out of a tunnel. Linux
/// sees them arrive on an interface of their own, "headway0".
class Tun {
 public:
  /// Throws on failure.
  explicit Tun(std::size_t queues);

  /// Makes the interface, unless it exists. Throws on failure.
  void make() const;

  /// Returns how many buffers it handled, from the front, as Device does.
  std::size_t send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;

 private:
  std::vector<Descriptor> queues_;
};

}  // namespace headway
