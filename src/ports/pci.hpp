// What sysfs says of a PCI device and of hugepages, so that a start that cannot succeed says why.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

namespace headway {

class Sysfs {
 public:
  explicit Sysfs(std::filesystem::path root = "/sys") : root_(std::move(root)) {}

  /// Throws, with the way to mend it, unless DPDK can take the device.
  void check_device(const std::string& address) const;
  /// How to get that many octets of hugepages on the node. Empty if they are free.
  std::string advice_on_hugepages(unsigned node, std::size_t needed) const;

  bool is_virtual_function(const std::string& address) const {
    return std::filesystem::exists(device(address) / "physfn");
  }
  /// Nothing if the firmware does not tell.
  std::optional<unsigned> node_of_device(const std::string& address) const;
  unsigned node_of_cpu(unsigned cpu) const;

 private:
  std::filesystem::path device(const std::string& address) const {
    return root_ / "bus/pci/devices" / address;
  }
  void check_iommu_group(const std::string& address) const;

  std::filesystem::path root_;
};

}  // namespace headway
