#include "ports/device.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ports/eal.hpp"
#include "ports/flags_guard.hpp"
#include "ports/pool.hpp"

namespace headway {
namespace {

constexpr std::uint64_t kFlowFields =
    RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP;

/// Marks, in rte_mbuf::port, a buffer of the device's own pool that was handed over for sending.
constexpr std::uint16_t kBeingSent = RTE_MBUF_PORT_INVALID - 1;

/// The largest MTU that rte_eth_dev_configure() accepts.
std::uint32_t largest_mtu(const rte_eth_dev_info& info) {
  if (info.max_mtu != UINT16_MAX && info.max_rx_pktlen > info.max_mtu) return info.max_mtu;
  return info.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN;
}

}  // namespace

Device::Device(Request request, rte_mempool& pool)
    : request_(std::move(request)), name_(device_name(request_.arguments)) {
  open(pool);
}

void Device::open(rte_mempool& pool) {
  find_or_make();
  exists_ = true;
  try {
    start(pool);
  } catch (...) {
    // Closing after a failed queue, the AF_XDP driver writes to memory that it has freed. A daemon
    // that runs on leaves the device as it is.
    if (own_pool_ != nullptr) exists_ = false;
    remove();
    throw;
  }
  is_running_.store(true, std::memory_order_release);
}

void Device::close() {
  earlier_losses_ = losses();
  remove();
}

void Device::restart(std::string arguments, rte_mempool& own_pool) {
  // The driver's buffers are empty, or were being sent. The others are packets that still wait.
  take_back(own_pool, [](const rte_mbuf& buffer) {
    return buffer.data_len == 0 || buffer.port == kBeingSent;
  });
  own_pool_ = &own_pool;
  name_ = device_name(arguments);
  request_.arguments = std::move(arguments);
  open(own_pool);
}

void Device::find_or_make() {
  if (!request_.is_pci) {
    if (rte_dev_probe(request_.arguments.c_str()) == 0 &&
        rte_eth_dev_get_port_by_name(name_.c_str(), &id_) == 0) {
      return;
    }
    throw std::runtime_error("DPDK cannot create the Ethernet device \"" + request_.arguments +
                             "\"; check the driver's name and arguments");
  }
  // Some drivers name their ports otherwise than by the address.
  for (id_ = 0; id_ < RTE_MAX_ETHPORTS; ++id_) {
    rte_eth_dev_info info{};
    if (rte_eth_dev_is_valid_port(id_) != 0 && rte_eth_dev_info_get(id_, &info) == 0 &&
        rte_dev_name(info.device) == name_) {
      return;
    }
  }
  throw std::runtime_error("no DPDK driver has taken " + name_ +
                           "; check that its librte-net package is installed, that no other "
                           "program has the device, and the driver's arguments");
}

rte_eth_conf Device::choose_settings(const rte_eth_dev_info& info) const {
  if (const unsigned offered = std::min(info.max_rx_queues, info.max_tx_queues);
      offered < queues()) {
    throw std::runtime_error(name_ + " has " + std::to_string(offered) +
                             " pairs of receive and transmit queues, and needs " +
                             std::to_string(queues()) + ": one for each worker; " +
                             (request_.is_pci ? "name fewer CPUs in dataplane.workers"
                                              : "see its driver's arguments, such as qpairs="));
  }
  rte_eth_conf settings{};
  // Most virtual drivers claim 1500 octets, and take what their own arguments allow.
  settings.rxmode.mtu = std::min<std::uint32_t>(request_.mtu, largest_mtu(info));
  if (!request_.is_pci) return settings;

  if (settings.rxmode.mtu != request_.mtu) {
    throw std::runtime_error(name_ + " takes an MTU of at most " +
                             std::to_string(settings.rxmode.mtu) + "; lower the port's mtu");
  }
  // On sending there is nothing to offload: a checksum follows the TTL by one addition.
  settings.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
  // Virtio and most virtual functions drop the tags that they have not been told of.
  if (!request_.vlans.empty()) {
    settings.rxmode.offloads |= info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
  }
  if (const std::uint64_t fields = info.flow_type_rss_offloads & kFlowFields;
      fields != 0 && queues() > 1) {
    settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    settings.rx_adv_conf.rss_conf.rss_hf = fields;
  }
  return settings;
}

void Device::start(rte_mempool& pool) {
  rte_eth_dev_info info{};
  check_dpdk(rte_eth_dev_info_get(id_, &info), "reading the properties of " + name_);
  const rte_eth_conf settings = choose_settings(info);
  driver_ = info.driver_name;
  has_rss_ = settings.rxmode.mq_mode == RTE_ETH_MQ_RX_RSS;
  checks_ipv4_ = (settings.rxmode.offloads & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM) != 0;
  check_dpdk(rte_eth_dev_configure(id_, queues(), queues(), &settings), "configuring " + name_);
  if (request_.is_pci) {
    // Some drivers tell their hardware only this way, and others have no such call.
    const int result = rte_eth_dev_set_mtu(id_, request_.mtu);
    if (result != -ENOTSUP && request_.mtu > RTE_ETHER_MTU) {
      check_dpdk(result, "setting the MTU of " + name_);
    }
  }
  std::uint16_t receive_ring = request_.ring_size();
  std::uint16_t send_ring = request_.ring_size();
  check_dpdk(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_ring, &send_ring), "sizing " + name_);

  const auto socket = static_cast<unsigned>(pool.socket_id);
  for (std::uint16_t queue = 0; queue < queues(); ++queue) {
    const std::string doing = "opening queue " + std::to_string(queue) + " of " + name_;
    check_dpdk(
        rte_eth_rx_queue_setup(id_, queue, receive_ring, socket, nullptr, &pool),
        doing + (request_.is_af_xdp ? ", which another program's AF_XDP socket may have" : ""));
    check_dpdk(rte_eth_tx_queue_setup(id_, queue, send_ring, socket, nullptr), doing);
  }
  std::optional<FlagsGuard> guard;
  if (request_.is_af_xdp) guard.emplace();
  check_dpdk(rte_eth_dev_start(id_), "starting " + name_);
  if ((settings.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) != 0) admit_vlans();
}

void Device::admit_vlans() const {
  // Some drivers refuse VLAN 0, which they take anyway.
  rte_eth_dev_vlan_filter(id_, 0, 1);
  for (const std::uint16_t vlan : request_.vlans) {
    check_dpdk(rte_eth_dev_vlan_filter(id_, vlan, 1),
               "adding VLAN " + std::to_string(vlan) + " to " + name_);
  }
}

void Device::remove() {
  if (!std::exchange(exists_, false)) return;
  rte_eth_dev_stop(id_);
  rte_eth_dev_close(id_);
  if (!request_.is_pci) rte_eal_hotplug_remove("vdev", name_.c_str());
}

void Device::describe(PortInfo& info) const {
  info.driver = driver_;
  info.queues = queues();
  info.has_rss = has_rss_;
  info.checks_ipv4 = checks_ipv4_;
}

bool Device::join_all_groups() const {
  return rte_eth_allmulticast_enable(id_) == 0 || become_promiscuous();
}

bool Device::become_promiscuous() const { return rte_eth_promiscuous_enable(id_) == 0; }

MacAddress Device::mac() const {
  rte_ether_addr address{};
  check_dpdk(rte_eth_macaddr_get(id_, &address), "reading the address of " + name_);
  return {std::to_array(address.addr_bytes)};
}

void Device::poll_link() {
  rte_eth_link link{};
  link_is_up_ = rte_eth_link_get_nowait(id_, &link) != 0 || link.link_status == RTE_ETH_LINK_UP;
}

DeviceLosses Device::losses() const {
  // Before DPDK 25.11, the AF_XDP driver writes counters for every queue, even past the struct's
  // arrays of RTE_ETHDEV_QUEUE_STAT_CNTRS entries. The further structs are padding for those.
  std::vector<rte_eth_stats> padded(1 + queues() / RTE_ETHDEV_QUEUE_STAT_CNTRS);
  rte_eth_stats& stats = padded.front();
  if (!exists_ || rte_eth_stats_get(id_, &stats) != 0) return earlier_losses_;
  return {earlier_losses_.missed + stats.imissed + stats.ierrors,
          earlier_losses_.send_errors + stats.oerrors};
}

std::size_t Device::receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  if (!is_running()) [[unlikely]] {
    return 0;
  }
  return rte_eth_rx_burst(id_, queue, buffers.data(), static_cast<std::uint16_t>(buffers.size()));
}

std::size_t Device::send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  if (!is_running()) [[unlikely]] {
    return 0;
  }
  if (own_pool_ != nullptr) [[unlikely]] {
    for (rte_mbuf* buffer : buffers) {
      if (buffer->pool == own_pool_) buffer->port = kBeingSent;
    }
  }
  return rte_eth_tx_burst(id_, queue, buffers.data(), static_cast<std::uint16_t>(buffers.size()));
}

}  // namespace headway
