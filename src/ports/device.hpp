#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "headway/address.hpp"
#include "headway/statistics.hpp"

struct rte_mbuf;
struct rte_mempool;

namespace headway {

/// A running DPDK virtual device. Each queue belongs to one worker.
class Device {
 public:
  static constexpr std::uint16_t kRingSize = 2048;

  /// `arguments` is DPDK's "name,key=value,...". Throws if the device does not start.
  Device(const std::string& arguments, std::uint16_t queues, rte_mempool& pool);
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { remove(); }

  std::uint16_t queues() const { return queues_; }
  MacAddress mac() const;
  /// True if the driver cannot tell.
  bool link_is_up() const;
  DeviceLosses losses() const;

  /// Both return how many buffers they filled or took, from the front.
  std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;
  std::size_t send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;

 private:
  void start(rte_mempool& pool) const;
  void remove() const;

  std::string name_;
  std::uint16_t queues_;
  std::uint16_t id_ = 0;
};

}  // namespace headway
