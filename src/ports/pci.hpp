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

  /// Throws if DPDK cannot take the device. The message says what to change.
  void check_device(const std::string& address) const;
  /// Advice on getting `needed` octets of hugepages on the node, or nothing if enough are free.
  std::string advice_on_hugepages(unsigned node, std::size_t needed) const;

  bool is_virtual_function(const std::string& address) const {
    return std::filesystem::exists(device(address) / "physfn");
  }
  /// The device's NUMA node, if the firmware reports one.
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
