// A configured port: the device that carries its traffic, and its Linux side. A VLAN is a port with
// a Linux side of its own, on its parent's device.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "headway/dataplane/settings.hpp"
#include "ports/device.hpp"
#include "ports/linux_interface.hpp"
#include "ports/tap.hpp"
#include "ports/xdp_filter.hpp"

namespace headway {

class Port {
 public:
  /// Checks that the port can be opened, and throws if not. Changes nothing but `parent`, which is
  /// null except for a VLAN, and must stay where it is.
  Port(const DataplaneSettings& all, PortIndex index, Port* parent, Warn warn);

  /// The most packet buffers that the port's rings can hold at once.
  std::size_t receive_buffers() const;
  std::size_t send_buffers() const;

  /// An open port must be destroyed before DPDK shuts down.
  void open(rte_mempool& pool);

  /// Reopens a port whose Linux interface was deleted. An `interface` port gets a new device, with
  /// buffers from `own_pool`.
  int reopen(Rcu& rcu, const std::function<rte_mempool&()>& own_pool);

  /// Gives the TAP the device's link state, which is how Linux and the control plane learn of it.
  void follow_link();

  const PortSettings& settings() const { return settings_; }
  PortInfo info() const;
  const Device& device() const { return *wire().device_; }
  std::uint16_t largest_mtu() const { return wire().settings_.largest_mtu(); }
  const Tap* tap() const { return tap_.get(); }
  /// Null unless the port has a device of its own that needs a filter.
  PortFilter* filter() const { return filter_ ? filter_.get() : address_filter_.get(); }

  bool has_linux_side() const { return ifindex_ != 0; }
  bool is_veth() const { return wire().interface_ && wire().interface_->is_veth(); }
  bool has_vlans() const { return !vlans_.empty(); }
  /// The VLAN port with this tag on this port's device, or kNoPort.
  PortIndex owner_of(std::uint16_t vlan) const { return vlans_[vlan]; }

  static constexpr PortIndex kNoPort = UINT16_MAX;

 private:
  const Port& wire() const { return parent_ != nullptr ? *parent_ : *this; }
  void check_interface();
  void join_parent();
  void check_name_is_free() const;
  void restart_device(Rcu& rcu, const std::function<rte_mempool&()>& own_pool);
  Device::Request request() const;
  MacAddress mac() const;

  const PortSettings& settings_;
  const DataplaneSettings& all_;
  PortIndex index_;
  Port* parent_;
  Warn warn_;
  /// The index of the Linux interface with which the port first opened.
  int ifindex_ = 0;
  /// An interface on which the device failed to start. A retry would leak more descriptors.
  int failed_ifindex_ = 0;
  std::vector<PortIndex> vlans_;
  std::unique_ptr<LinuxInterface> interface_;
  std::unique_ptr<XdpFilter> filter_;
  std::unique_ptr<Device> device_;
  std::unique_ptr<PortFilter> address_filter_;
  std::unique_ptr<Tap> tap_;
  bool carrier_ = true;
};

}  // namespace headway
