#include "ports/linux_interface.hpp"

#include <linux/ethtool.h>
#include <linux/if_vlan.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "headway/dataplane/settings.hpp"
#include "ports/xdp/divert.h"

namespace headway {
namespace {

/// An abstract socket name is a lock that belongs to the network namespace and dies with its owner.
Descriptor claim(const std::string& name, int index) {
  Descriptor lock(checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "opening a socket"));
  sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
  ("headway/interface/" + std::to_string(index))
      .copy(address.sun_path + 1, sizeof address.sun_path - 1);
  if (bind(lock.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0) {
    throw std::runtime_error("another headwayd is using " + name);
  }
  return lock;
}

}  // namespace

LinuxInterface::LinuxInterface(std::string name)
    : name_(std::move(name)), index_(static_cast<int>(if_nametoindex(name_.c_str()))) {
  if (index_ == 0) throw std::runtime_error("there is no interface " + name_ + "; see `ip link`");
  claim_ = claim(name_, index_);

  ifreq request{};
  name_.copy(request.ifr_name, IFNAMSIZ - 1);
  checked(ioctl(claim_.get(), SIOCGIFHWADDR, &request), "reading the address of " + name_);
  if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER) {
    throw std::runtime_error(name_ + " is not an Ethernet interface");
  }
  checked(ioctl(claim_.get(), SIOCGIFMTU, &request), "reading the MTU of " + name_);
  if (std::cmp_greater(request.ifr_mtu, kOrdinaryMtu)) {
    throw std::runtime_error("the MTU of " + name_ + " is " + std::to_string(request.ifr_mtu) +
                             ", and the most that works is " + std::to_string(kOrdinaryMtu) +
                             "; jumbo frames need a pci or vdev port");
  }

  ethtool_drvinfo driver{};
  driver.cmd = ETHTOOL_GDRVINFO;
  is_veth_ = ask_driver(&driver) && std::string_view(driver.driver) == "veth";

  ethtool_channels channels{};
  channels.cmd = ETHTOOL_GCHANNELS;
  if (!ask_driver(&channels)) return;  // no channels: one queue
  // A queue without a socket would send its share of the steered traffic to Linux.
  const unsigned queues = std::max(channels.combined_count, 1U);
  if (channels.combined_count + channels.rx_count > queues) {
    throw std::runtime_error(
        name_ +
        " has receive-only queues, which DPDK's AF_XDP driver cannot serve; run `ethtool -L " +
        name_ + (channels.combined_count == 0 ? " rx 1`" : " rx 0`"));
  }
  if (queues > kDivertMaxQueues) {
    throw std::runtime_error(name_ + " has " + std::to_string(queues) +
                             " receive queues; set at most " + std::to_string(kDivertMaxQueues) +
                             " with `ethtool -L`");
  }
  queues_ = static_cast<std::uint16_t>(queues);
}

void LinuxInterface::find_again() {
  // Release the lock first, because the new interface may have the same index.
  claim_ = {};
  *this = LinuxInterface(name_);
}

int LinuxInterface::find_vlan(const std::string& name, std::uint16_t tag) const {
  const auto ask = [&](int command) {
    vlan_ioctl_args question{};
    question.cmd = command;
    name.copy(question.device1, IFNAMSIZ - 1);
    return ioctl(claim_.get(), SIOCGIFVLAN, &question) == 0 ? question : vlan_ioctl_args{};
  };
  if (std::cmp_not_equal(ask(GET_VLAN_VID_CMD).u.VID, tag) ||
      ask(GET_VLAN_REALDEV_NAME_CMD).u.device2 != name_) {
    throw std::runtime_error("Linux has no such VLAN; run `ip link add link " + name_ + " name " +
                             name + " type vlan id " + std::to_string(tag) + "`");
  }
  ethtool_value flags{ETHTOOL_GFLAGS, 0};
  if (ask_driver(&flags) && (flags.data & ETH_FLAG_RXVLAN) != 0) {
    throw std::runtime_error(name_ + " strips VLAN tags before XDP sees them; run `ethtool -K " +
                             name_ + " rxvlan off`");
  }
  return static_cast<int>(if_nametoindex(name.c_str()));
}

bool LinuxInterface::ask_driver(void* command) const {
  ifreq request{};
  name_.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = static_cast<char*>(command);
  return ioctl(claim_.get(), SIOCETHTOOL, &request) == 0;
}

}  // namespace headway
