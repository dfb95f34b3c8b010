#include "ports/tap.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <rte_mbuf.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>

#include "headway/dataplane/settings.hpp"

namespace headway {
namespace {

/// An interface that is being made.
class Maker {
 public:
  Maker(const std::string& name, std::string doing)
      : doing_(std::move(doing)),
        control_(checked(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), doing_)) {
    name.copy(request.ifr_name, IFNAMSIZ - 1);
  }

  /// Attaching the first queue fills in any "%d" in the interface's name.
  void attach(int kind, std::span<const Descriptor> queues) {
    for (const Descriptor& queue : queues) {
      request.ifr_flags = static_cast<short>(kind | IFF_NO_PI | IFF_MULTI_QUEUE);
      checked(ioctl(queue.get(), TUNSETIFF, &request), doing_);
    }
  }

  void apply(unsigned long command) { checked(ioctl(control_.get(), command, &request), doing_); }

  void set_up(std::uint16_t mtu) {
    request.ifr_mtu = mtu;
    apply(SIOCSIFMTU);
    apply(SIOCGIFFLAGS);
    request.ifr_flags |= IFF_UP;
    apply(SIOCSIFFLAGS);
  }

  ifreq request{};

 private:
  std::string doing_;
  Descriptor control_;
};

std::vector<Descriptor> open_queues(std::size_t count) {
  std::vector<Descriptor> queues;
  while (queues.size() < count) {
    queues.emplace_back(
        checked(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), "opening /dev/net/tun"));
  }
  return queues;
}

bool has_interface(const Descriptor& queue) {
  ifreq request{};
  return ioctl(queue.get(), TUNGETIFF, &request) == 0;
}

std::size_t write_all(const Descriptor& queue, std::span<rte_mbuf*> buffers, std::size_t skipped) {
  std::size_t count = 0;
  for (rte_mbuf* buffer : buffers) {
    if (write(queue.get(), rte_pktmbuf_mtod_offset(buffer, void*, skipped),
              buffer->data_len - skipped) < 0) {
      break;
    }
    rte_pktmbuf_free(buffer);
    ++count;
  }
  return count;
}

}  // namespace

Tap::Tap(std::string name, const MacAddress& mac, std::uint16_t mtu, std::size_t queues,
         rte_mempool& pool)
    : name_(std::move(name)), mac_(mac), mtu_(mtu), queues_(open_queues(queues)), pool_(pool) {
  make();
}

bool Tap::exists() const { return has_interface(queues_.front()); }

void Tap::make() const {
  Maker maker(name_, "making the TAP " + name_);
  maker.attach(IFF_TAP, queues_);
  maker.request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
  std::ranges::copy(mac_.octets, maker.request.ifr_hwaddr.sa_data);
  maker.apply(SIOCSIFHWADDR);
  maker.set_up(mtu_);
}

void Tap::set_carrier(bool up) const {
  // The ioctl fails only if the interface has been deleted, which the netlink mirror reports.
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
  return write_all(queues_[queue], buffers, 0);
}

Tun::Tun(std::size_t queues) : queues_(open_queues(queues)) { make(); }

void Tun::make() const {
  if (has_interface(queues_.front())) return;
  Maker maker("headway%d", "making a TUN interface");
  maker.attach(IFF_TUN, queues_);
  // Even a loose reverse-path filter drops all that comes on an interface with no IPv4 address.
  // The loopback address is never chosen as a source, nor advertised.
  const sockaddr_in loopback{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  maker.request.ifr_addr = std::bit_cast<sockaddr>(loopback);
  maker.apply(SIOCSIFADDR);
  maker.set_up(kJumboMtu);
}

std::size_t Tun::send(std::uint16_t queue, std::span<rte_mbuf*> buffers) const {
  return write_all(queues_[queue], buffers, sizeof(EthernetHeader));
}

}  // namespace headway
