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
  source_port_ = static_cast<std::uint16_t>(source_port_ - (count - taken));
  return taken;
}

std::size_t MemifLink::receive(const std::function<void(Frame)>& visit) {
  std::array<rte_mbuf*, kBurstSize> buffers{};
  const std::size_t count = device_->receive(0, buffers);
  for (const rte_mbuf* buffer : std::span(buffers).first(count)) visit(frame_of(*buffer));
  rte_pktmbuf_free_bulk(buffers.data(), static_cast<unsigned>(count));
  return count;
}

std::size_t MemifLink::echo(std::size_t outer_headers, std::chrono::milliseconds delay) {
  const auto now = std::chrono::steady_clock::now();
  receive([&](Frame frame) {
    auto& [due, octets] =
        echoes_.emplace_back(now + delay, std::vector(frame.begin(), frame.end()));
    const auto ip = octets.begin() + sizeof(EthernetHeader);
    octets.erase(ip, ip + static_cast<std::ptrdiff_t>(outer_headers));
  });
  std::array<rte_mbuf*, kBurstSize> buffers{};
  std::size_t count = 0;
  for (; count < buffers.size() && !echoes_.empty() && echoes_.front().first <= now;
       echoes_.pop_front()) {
    const std::vector<std::uint8_t>& octets = echoes_.front().second;
    rte_mbuf* buffer = buffers[count++] = rte_pktmbuf_alloc(&link_pool());
    if (buffer == nullptr) throw std::bad_alloc();
    std::ranges::copy(octets,
                      rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(octets.size())));
  }
  const std::size_t taken = device_->send(0, {buffers.data(), count});
  rte_pktmbuf_free_bulk(buffers.data() + taken, static_cast<unsigned>(count - taken));
  return taken;
}

}  // namespace headway::perf
