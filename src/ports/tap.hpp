// The Linux side of a virtual port.
//
// DPDK 22.11's TAP driver refuses frames above 1522 octets and cannot drop the carrier. A core port
// needs both, so this speaks to the kernel itself. Each packet costs a system call.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "headway/address.hpp"
#include "ports/descriptor.hpp"

struct rte_mbuf;
struct rte_mempool;

namespace headway {

class Tap {
 public:
  /// Makes the interface, which lasts as long as this object, and sets it up. Throws on failure.
  Tap(const std::string& name, const MacAddress& mac, std::uint16_t queues, rte_mempool& pool);

  void set_carrier(bool up) const;

  /// As for a Device.
  std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;
  std::size_t send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;

 private:
  std::vector<Descriptor> queues_;
  rte_mempool& pool_;
};

}  // namespace headway
