#include "memif_link.hpp"

#include "headend.hpp"
#include "packet/frame.hpp"
#include "packet/layers.hpp"
#include "ports/eal.hpp"
#include "ports/pool.hpp"

namespace headway::perf {
namespace {

rte_mempool& link_pool() {
  static const Eal kEal({}, {}, 96U << 20);
  static const BufferPool kPool = create_pool({}, 4096);
  return *kPool;
}

}  // namespace

MemifLink::MemifLink(const std::string& socket) {
  static unsigned serial = 0;
  const std::string arguments = "net_memif" + std::to_string(serial++) +
                                ",role=client,rsize=14,socket-abstract=no,socket=" + socket;
  device_ = std::make_unique<Device>(Device::Request{arguments}, link_pool());
  wait_for(
      [this] {
        device_->poll_link();
        return device_->link_is_up();
      },
      "the memif link");
}

std::size_t MemifLink::send(Frame frame, std::size_t copies) {
  std::array<rte_mbuf*, kBurstSize> buffers{};
  const auto count = static_cast<unsigned>(std::min(copies, buffers.size()));
  check_dpdk(rte_pktmbuf_alloc_bulk(&link_pool(), buffers.data(), count), "taking packet buffers");
  const std::size_t ports =
      sizeof(EthernetHeader) +
      ip_header_size(view<EthernetHeader>(frame.data()).ether_type == kEtherTypeIpv4);
  for (rte_mbuf* buffer : std::span(buffers).first(count)) {
    buffer->pkt_len = buffer->data_len = static_cast<std::uint16_t>(frame.size());
    std::ranges::copy(frame, frame_of(*buffer).begin());
    view<Be16>(&frame_of(*buffer)[ports]) = Be16{++source_port_};
  }
  const auto taken = static_cast<unsigned>(device_->send(0, {buffers.data(), count}));
  rte_pktmbuf_free_bulk(buffers.data() + taken, count - taken);
  return taken;
}

std::size_t MemifLink::receive(const std::function<void(Frame)>& visit) {
  std::array<rte_mbuf*, kBurstSize> buffers{};
  const std::size_t count = device_->receive(0, buffers);
  for (const rte_mbuf* buffer : std::span(buffers).first(count)) visit(frame_of(*buffer));
  rte_pktmbuf_free_bulk(buffers.data(), static_cast<unsigned>(count));
  return count;
}

}  // namespace headway::perf
