#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "headway/dataplane/settings.hpp"
#include "headway/dataplane/statistics.hpp"

struct rte_eth_conf;
struct rte_eth_dev_info;
struct rte_mbuf;
struct rte_mempool;

namespace headway {

/// The part of DPDK's "name,key=value,..." before the arguments.
inline std::string device_name(const std::string& arguments) {
  return arguments.substr(0, arguments.find(','));
}

/// A running DPDK Ethernet device. Each queue belongs to one worker.
class Device {
 public:
  struct Request {
    std::string arguments;
    /// A PCI device must have been named to the Eal. A virtual one is made.
    bool is_pci = false;
    std::uint16_t queues = 1;
    std::uint16_t mtu = 1500;
    std::vector<std::uint16_t> vlans;
    bool is_af_xdp = false;

    std::uint16_t ring_size() const { return is_pci ? 1024 : 2048; }
  };

  /// Throws if the device does not start.
  Device(Request request, rte_mempool& pool);
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { remove(); }

  // To reopen an AF_XDP device whose interface was deleted: suspend(), close(), then restart().
  /// Makes receive() and send() return 0.
  void suspend() { is_running_.store(false, std::memory_order_relaxed); }
  /// Call only once no worker is in receive() or send().
  void close();
  /// `own_pool` has no caches, is no other device's, and is the same each time. Throws on failure,
  /// after which the device name in `arguments` cannot be used again.
  void restart(std::string arguments, rte_mempool& own_pool);

  bool is_running() const { return is_running_.load(std::memory_order_acquire); }
  bool is_closed() const { return !exists_; }

  std::uint16_t queues() const { return request_.queues; }
  MacAddress mac() const;
  /// Fills in the driver, the queues and the offloads.
  void describe(PortInfo& info) const;
  /// Asks the driver for the link state. If the driver cannot tell, the link counts as up.
  void poll_link();
  bool link_is_up() const { return link_is_up_; }
  DeviceLosses losses() const;

  /// Has the device take all multicast. Returns false if it cannot.
  bool join_all_groups() const;
  /// Has the device take frames for any address. Returns false if it cannot.
  bool become_promiscuous() const;

  /// receive() and send() return how many buffers they filled or took, from the front.
  std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;
  std::size_t send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const;

 private:
  void open(rte_mempool& pool);
  void find_or_make();
  rte_eth_conf choose_settings(const rte_eth_dev_info& info) const;
  void start(rte_mempool& pool);
  void admit_vlans() const;
  void remove();

  Request request_;
  std::string name_;
  std::uint16_t id_ = 0;
  bool exists_ = false;
  std::atomic<bool> is_running_{false};
  /// Null until a restart.
  const rte_mempool* own_pool_ = nullptr;
  DeviceLosses earlier_losses_;
  std::string driver_;
  bool has_rss_ = false;
  bool checks_ipv4_ = false;
  bool link_is_up_ = true;
};

}  // namespace headway
