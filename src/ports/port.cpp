#include "ports/port.hpp"

#include <net/if.h>

#include <stdexcept>
#include <string>

#include "ports/pci.hpp"

namespace headway {
namespace {

using Driver = PortSettings::Driver;

constexpr std::size_t kVlanIds = 4096;

/// A NIC takes only frames for its own address, until one of its TAPs is given another.
class AddressFilter : public PortFilter {
 public:
  AddressFilter(const Device& device, const DataplaneSettings& settings, PortIndex port, Warn warn)
      : device_(device), ports_(settings.ports), port_(port), warn_(std::move(warn)) {}

  void assign(TableId /*table*/, TableKind /*kind*/, const Prefix& /*prefix*/,
              FibResult /*result*/) override {}

  void set_mac(PortIndex port, const MacAddress& mac) override {
    const bool is_ours =
        port == port_ || (ports_[port].driver == Driver::kVlan && ports_[port].parent == port_);
    if (is_ours && mac != MacAddress{} && mac != device_.mac() && !device_.become_promiscuous()) {
      warn_("port " + ports_[port].name +
            ": its NIC cannot take frames for an address other than its own");
    }
  }

 private:
  const Device& device_;
  const std::vector<PortSettings>& ports_;
  PortIndex port_;
  Warn warn_;
};

}  // namespace

Port::Port(const DataplaneSettings& all, PortIndex index, Port* parent, Warn warn)
    : settings_(all.ports[index]),
      all_(all),
      index_(index),
      parent_(parent),
      warn_(std::move(warn)) {
  if (settings_.driver == Driver::kInterface) check_interface();
  if (settings_.driver == Driver::kPci) Sysfs().check_device(device_name(settings_.device));
  if (parent_ != nullptr) join_parent();
  if (!has_linux_side() && settings_.tap) check_name_is_free();
}

void Port::check_name_is_free() const {
  if (if_nametoindex(settings_.name.c_str()) != 0) {
    throw std::runtime_error("its TAP would be called " + settings_.name +
                             ", and there is an interface of that name; rename the port");
  }
}

void Port::check_interface() {
  interface_ = std::make_unique<LinuxInterface>(settings_.device);
  ifindex_ = interface_->index();
  if (interface_->queues() < all_.workers.size()) {
    throw std::runtime_error(
        settings_.device + " needs a combined queue for each of the " +
        std::to_string(all_.workers.size()) + " workers, and has " +
        std::to_string(interface_->queues()) +
        "; use fewer workers, or `ethtool -L` if its driver has more (a veth has not)");
  }
  filter_ = std::make_unique<XdpFilter>(*interface_, all_, warn_);
  filter_->serve(index_, settings_);
}

void Port::join_parent() {
  if (const auto& wire = parent_->interface_) {
    ifindex_ = wire->find_vlan(settings_.name, settings_.vlan);
    parent_->filter_->serve(index_, settings_);
    if (wire->is_veth() && parent_->vlans_.empty()) {
      warn_("the far end of " + wire->name() +
            " hides its VLAN tags from XDP, unless it has `ethtool -K NAME txvlan off`");
    }
  }
  parent_->vlans_.resize(kVlanIds, kNoPort);
  parent_->vlans_[settings_.vlan] = index_;
}

Device::Request Port::request() const {
  if (!interface_) {
    Device::Request request{settings_.device, settings_.driver == Driver::kPci,
                            static_cast<std::uint16_t>(all_.workers.size()), settings_.mtu};
    for (const PortIndex port : vlans_) {
      if (port != kNoPort) request.vlans.push_back(all_.ports[port].vlan);
    }
    return request;
  }
  // Zero-copy would need each buffer to be physically contiguous, which takes hugepages.
  return {.arguments = "net_af_xdp_link" + std::to_string(interface_->index()) + ",iface=" +
                       interface_->name() + ",queue_count=" + std::to_string(interface_->queues()) +
                       ",force_copy=1,xdp_prog=" + filter_->object_path(),
          .queues = interface_->queues(),
          .is_af_xdp = true};
}

std::size_t Port::receive_buffers() const {
  return parent_ != nullptr ? 0 : std::size_t{request().queues} * request().ring_size();
}

std::size_t Port::send_buffers() const {
  // Beside its transmit ring, a virtual device may have a completion ring.
  const std::size_t rings = all_.workers.size() * (request().is_pci ? 1 : 2);
  return parent_ != nullptr ? 0 : rings * request().ring_size();
}

void Port::open(rte_mempool& pool) {
  if (filter_) filter_->detach();
  if (parent_ == nullptr) device_ = std::make_unique<Device>(request(), pool);
  if (filter_) filter_->open_maps();
  if (settings_.driver == Driver::kPci) {
    address_filter_ = std::make_unique<AddressFilter>(*device_, all_, index_, warn_);
    // Linux needs the groups of neighbor discovery, and of whatever routing protocol it runs.
    if (!device_->join_all_groups() || Sysfs().is_virtual_function(device_name(settings_.device))) {
      warn_("port " + settings_.name +
            ": its NIC may drop the multicast that IPv6 needs; a virtual function needs `ip link "
            "set PF vf N trust on`");
    }
  }
  if (has_linux_side() || !settings_.tap) return;
  tap_ = std::make_unique<Tap>(settings_.name, mac(), settings_.mtu, all_.workers.size(), pool);
  ifindex_ = static_cast<int>(if_nametoindex(settings_.name.c_str()));
  follow_link();
}

int Port::reopen(Rcu& rcu, const std::function<rte_mempool&()>& own_pool) {
  if (tap_) {
    if (!tap_->exists()) {
      check_name_is_free();
      carrier_ = true;
      tap_->make();
    }
    follow_link();
    if (const unsigned index = if_nametoindex(settings_.name.c_str())) {
      return static_cast<int>(index);
    }
    throw std::runtime_error("its TAP has been moved to another namespace");
  }
  if (parent_ == nullptr) {
    restart_device(rcu, own_pool);
    return interface_->index();
  }
  if (!device().is_running()) throw std::runtime_error("its parent has no interface");
  return parent_->interface_->find_vlan(settings_.name, settings_.vlan);
}

void Port::restart_device(Rcu& rcu, const std::function<rte_mempool&()>& own_pool) {
  if (device_->is_running()) {
    device_->suspend();
    rcu.defer([this] { device_->close(); });
    rcu.reclaim();
    rcu.await_grace_period();
    rcu.reclaim();
  }
  if (!device_->is_closed()) throw std::runtime_error("a worker has stalled");
  interface_->find_again();
  if (interface_->queues() != device_->queues()) {
    throw std::runtime_error(settings_.device + " had " + std::to_string(device_->queues()) +
                             " queues, and now has " + std::to_string(interface_->queues()) +
                             "; set that number with `ethtool -L`, or restart headwayd");
  }
  filter_->detach();
  rte_mempool& pool = own_pool();
  if (std::exchange(failed_ifindex_, interface_->index()) == interface_->index()) {
    throw std::runtime_error("AF_XDP did not start on the new " + settings_.device +
                             "; see the log, and restart headwayd");
  }
  device_->restart(request().arguments, pool);
  filter_->open_maps();
  failed_ifindex_ = 0;
}

void Port::follow_link() {
  if (device_ && !interface_) device_->poll_link();
  if (!tap_) return;
  const bool up = device().link_is_up();
  if (std::exchange(carrier_, up) != up) tap_->set_carrier(up);
}

MacAddress Port::mac() const { return wire().settings_.mac.value_or(device().mac()); }

PortInfo Port::info() const {
  PortInfo info{settings_.name, ifindex_, mac(), settings_.mtu, largest_mtu()};
  device().describe(info);
  return info;
}

}  // namespace headway
