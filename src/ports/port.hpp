// A configured port: the device that carries its traffic, and its Linux side.
#pragma once

#include <cstddef>
#include <memory>

#include "headway/settings.hpp"
#include "ports/device.hpp"
#include "ports/linux_interface.hpp"
#include "ports/tap.hpp"
#include "ports/xdp_filter.hpp"

namespace headway {

class Port {
 public:
  /// Checks that the port can be opened, and throws if not. Changes nothing.
  Port(PortSettings settings, std::uint16_t workers, const XdpFilter::Warn& warn);

  /// The most packet buffers that the port's rings can hold at once.
  std::size_t buffers_needed() const;

  /// An open port must be destroyed before DPDK shuts down.
  void open(PortIndex index, rte_mempool& pool);

  /// Gives the TAP the device's link state, which is how Linux and the control plane learn of it.
  void follow_link();

  PortInfo info() const;
  const Device& device() const { return *device_; }
  const Tap* tap() const { return tap_.get(); }
  PortFilter* filter() const { return filter_.get(); }

 private:
  void open_interface(PortIndex index, rte_mempool& pool);
  void open_vdev(rte_mempool& pool);
  MacAddress mac() const { return settings_.mac.value_or(device_->mac()); }

  PortSettings settings_;
  std::uint16_t workers_;
  std::unique_ptr<LinuxInterface> interface_;
  std::unique_ptr<XdpFilter> filter_;
  std::unique_ptr<Device> device_;
  std::unique_ptr<Tap> tap_;
  bool carrier_ = true;
};

}  // namespace headway
