#include "ports/device.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>

#include <algorithm>
#include <stdexcept>

#include "ports/eal.hpp"

namespace headway {

Device::Device(const std::string& arguments, std::uint16_t queues, rte_mempool& pool)
    : name_(arguments.substr(0, arguments.find(','))), queues_(queues) {
  if (rte_dev_probe(arguments.c_str()) < 0 ||
      rte_eth_dev_get_port_by_name(name_.c_str(), &id_) < 0) {
    throw std::runtime_error("DPDK cannot create the Ethernet device \"" + arguments +
                             "\"; check the driver's name and arguments");
  }
  try {
    start(pool);
  } catch (...) {
    remove();
    throw;
  }
}

void Device::start(rte_mempool& pool) const {
  rte_eth_dev_info info{};
  check_dpdk(rte_eth_dev_info_get(id_, &info), "reading the properties of " + name_);
  if (const unsigned offered = std::min(info.max_rx_queues, info.max_tx_queues);
      offered < queues_) {
    throw std::runtime_error(name_ + " has " + std::to_string(offered) +
                             " pairs of receive and transmit queues, and needs " +
                             std::to_string(queues_) +
                             ": one for each worker; see its driver's arguments, such as qpairs=");
  }
  const rte_eth_conf settings{};
  check_dpdk(rte_eth_dev_configure(id_, queues_, queues_, &settings), "configuring " + name_);
  std::uint16_t receive_ring = kRingSize;
  std::uint16_t send_ring = kRingSize;
  check_dpdk(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_ring, &send_ring), "sizing " + name_);

  const auto socket = static_cast<unsigned>(SOCKET_ID_ANY);
  for (std::uint16_t queue = 0; queue < queues_; ++queue) {
    const std::string doing = "opening queue " + std::to_string(queue) + " of " + name_;
    check_dpdk(rte_eth_rx_queue_setup(id_, queue, receive_ring, socket, nullptr, &pool), doing);
    check_dpdk(rte_eth_tx_queue_setup(id_, queue, send_ring, socket, nullptr), doing);
  }
  check_dpdk(rte_eth_dev_start(id_), "starting " + name_);
}

void Device::remove() const {
  rte_eth_dev_stop(id_);
  rte_eth_dev_close(id_);
  rte_eal_hotplug_remove("vdev", name_.c_str());
}

MacAddress Device::mac() const {
  rte_ether_addr address{};
  check_dpdk(rte_eth_macaddr_get(id_, &address), "reading the address of " + name_);
  return {std::to_array(address.addr_bytes)};
}

bool Device::link_is_up() const {
  rte_eth_link link{};
  return rte_eth_link_get_nowait(id_, &link) != 0 || link.link_status == RTE_ETH_LINK_UP;
}

DeviceLosses Device::losses() const {
  rte_eth_stats stats{};
  if (rte_eth_stats_get(id_, &stats) != 0) return {};
  return {stats.imissed + stats.ierrors, stats.oerrors};
}

std::size_t Device::receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  return rte_eth_rx_burst(id_, queue, buffers.data(), static_cast<std::uint16_t>(buffers.size()));
}

std::size_t Device::send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  return rte_eth_tx_burst(id_, queue, buffers.data(), static_cast<std::uint16_t>(buffers.size()));
}

}  // namespace headway
