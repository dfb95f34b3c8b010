#include "ports/port.hpp"

#include <net/if.h>

#include <stdexcept>
#include <string>

namespace headway {

Port::Port(PortSettings settings, std::uint16_t workers, const XdpFilter::Warn& warn)
    : settings_(std::move(settings)), workers_(workers) {
  if (settings_.driver == PortSettings::Driver::kVdev) {
    if (settings_.tap && if_nametoindex(settings_.name.c_str()) != 0) {
      throw std::runtime_error("its TAP would be called " + settings_.name +
                               ", and there is an interface of that name; rename the port");
    }
    return;
  }
  interface_ = std::make_unique<LinuxInterface>(settings_.device);
  if (interface_->queues() < workers) {
    throw std::runtime_error(
        settings_.device + " needs a combined queue for each of the " + std::to_string(workers) +
        " workers, and has " + std::to_string(interface_->queues()) +
        "; use fewer workers, or `ethtool -L` if its driver has more (a veth has not)");
  }
  filter_ = std::make_unique<XdpFilter>(*interface_, warn);
}

std::size_t Port::buffers_needed() const {
  // Beside its receive and transmit rings, a worker may have a completion ring.
  const std::size_t receive_rings = interface_ ? interface_->queues() : workers_;
  return (receive_rings + 2 * std::size_t{workers_}) * Device::kRingSize;
}

void Port::open(PortIndex index, rte_mempool& pool) {
  if (interface_) {
    open_interface(index, pool);
  } else {
    open_vdev(pool);
  }
}

void Port::open_interface(PortIndex index, rte_mempool& pool) {
  filter_->detach();
  // Zero-copy would need each buffer to be physically contiguous, which takes hugepages.
  device_ = std::make_unique<Device>(
      "net_af_xdp_port" + std::to_string(index) + ",iface=" + interface_->name() + ",queue_count=" +
          std::to_string(interface_->queues()) + ",force_copy=1,xdp_prog=" + filter_->object_path(),
      interface_->queues(), pool);
  filter_->open_maps();
}

void Port::open_vdev(rte_mempool& pool) {
  device_ = std::make_unique<Device>(settings_.device, workers_, pool);
  if (settings_.tap) tap_ = std::make_unique<Tap>(settings_.name, mac(), workers_, pool);
  follow_link();
}

void Port::follow_link() {
  if (!tap_) return;
  const bool up = device_->link_is_up();
  if (std::exchange(carrier_, up) != up) tap_->set_carrier(up);
}

PortInfo Port::info() const {
  int ifindex = 0;
  if (interface_) ifindex = interface_->index();
  if (tap_) ifindex = static_cast<int>(if_nametoindex(settings_.name.c_str()));
  return {settings_.name, ifindex, mac(), settings_.mtu};
}

}  // namespace headway
