#include "ports/tap.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <rte_mbuf.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>

namespace headway {

Tap::Tap(const std::string& name, const MacAddress& mac, std::uint16_t queues, rte_mempool& pool)
    : pool_(pool) {
  const std::string doing = "making the TAP " + name;
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  while (queues_.size() < queues) {
    queues_.emplace_back(checked(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), doing));
    request.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_MULTI_QUEUE;
    checked(ioctl(queues_.back().get(), TUNSETIFF, &request), doing);
  }
  request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
  std::ranges::copy(mac.octets, request.ifr_hwaddr.sa_data);
  checked(ioctl(queues_.front().get(), SIOCSIFHWADDR, &request), doing);

  const Descriptor control(checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), doing));
  checked(ioctl(control.get(), SIOCGIFFLAGS, &request), doing);
  request.ifr_flags |= IFF_UP;
  checked(ioctl(control.get(), SIOCSIFFLAGS, &request), doing);
}

void Tap::set_carrier(bool up) const {
  // This fails only if the interface has been deleted, which the netlink mirror reports.
  int carrier = up ? 1 : 0;
  ioctl(queues_.front().get(), TUNSETCARRIER, &carrier);
}

std::size_t Tap::receive(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  std::size_t count = 0;
  for (; count < buffers.size(); ++count) {
    rte_mbuf* buffer = rte_pktmbuf_alloc(&pool_);
    if (buffer == nullptr) break;
    const ssize_t size =
        read(queues_[queue].get(), rte_pktmbuf_mtod(buffer, void*), rte_pktmbuf_tailroom(buffer));
    if (size <= 0) {
      rte_pktmbuf_free(buffer);
      break;
    }
    buffer->pkt_len = buffer->data_len = static_cast<std::uint16_t>(size);
    buffers[count] = buffer;
  }
  return count;
}

std::size_t Tap::send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  std::size_t count = 0;
  for (rte_mbuf* buffer : buffers) {
    if (write(queues_[queue].get(), rte_pktmbuf_mtod(buffer, void*), buffer->data_len) < 0) break;
    rte_pktmbuf_free(buffer);
    ++count;
  }
  return count;
}

}  // namespace headway
