#include "ports/pci.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <stdexcept>
#include <vector>

namespace headway {
namespace {

namespace fs = std::filesystem;

constexpr std::array kUserSpaceDrivers = {"vfio-pci", "uio_pci_generic", "igb_uio"};
/// DPDK drives these devices beside the kernel.
constexpr std::array kSharingDrivers = {"mlx4_core", "mlx5_core"};
/// The drivers that vfio allows for the other devices of an IOMMU group.
constexpr std::array kHarmlessDrivers = {"", "vfio-pci", "pci-stub", "pcieport"};

bool is_among(const std::string& name, const auto& names) {
  return std::ranges::count(names, name) != 0;
}

/// Empty if there is no such file.
std::string first_word(const fs::path& file) {
  std::string word;
  std::ifstream(file) >> word;
  return word;
}

std::size_t number_in(const fs::path& file) {
  return std::strtoul(first_word(file).c_str(), nullptr, 10);
}

/// Empty if no driver is bound to the device.
std::string driver_of(const fs::path& device) {
  std::error_code none;
  return fs::read_symlink(device / "driver", none).filename();
}

/// Empty if there is no such folder.
std::vector<fs::path> entries_of(const fs::path& folder) {
  std::error_code none;
  return {fs::directory_iterator(folder, none), fs::directory_iterator()};
}

std::string mebibytes(std::size_t octets) {
  return std::to_string((octets + (1U << 20) - 1) >> 20) + " MiB";
}

}  // namespace

void Sysfs::check_device(const std::string& address) const {
  const fs::path folder = device(address);
  if (!fs::exists(folder)) {
    throw std::runtime_error("there is no PCI device " + address + "; see `lspci -D`");
  }
  if (!first_word(folder / "class").starts_with("0x02")) {
    throw std::runtime_error(address + " is no network controller; see `lspci -D`");
  }
  const std::string driver = driver_of(folder);
  if (driver == "vfio-pci") return check_iommu_group(address);
  if (is_among(driver, kUserSpaceDrivers) || is_among(driver, kSharingDrivers)) return;

  const std::string bind =
      "run `modprobe vfio-pci` and `dpdk-devbind.py --bind=vfio-pci " + address + "`";
  if (!fs::exists(folder / "iommu_group")) {
    throw std::runtime_error(
        address +
        " is behind no IOMMU, which vfio-pci needs; turn on VT-d or AMD-Vi in the "
        "firmware, boot with `intel_iommu=on iommu=pt`, and then " +
        bind);
  }
  throw std::runtime_error(address + " is bound to " + (driver.empty() ? "no driver" : driver) +
                           " and not to vfio-pci; " + bind);
}

void Sysfs::check_iommu_group(const std::string& address) const {
  for (const fs::path& other : entries_of(device(address) / "iommu_group/devices")) {
    if (is_among(driver_of(other), kHarmlessDrivers)) continue;
    throw std::runtime_error(address + " shares its IOMMU group with " + other.filename().string() +
                             ", which is bound to " + driver_of(other) +
                             "; bind that to vfio-pci too, or use another slot");
  }
}

std::string Sysfs::advice_on_hugepages(unsigned node, std::size_t needed) const {
  constexpr std::size_t kUsualSize = 2U << 20;
  const std::string name = "node" + std::to_string(node);
  fs::path folder = root_ / "devices/system/node" / name / "hugepages";
  if (!fs::exists(folder)) folder = root_ / "kernel/mm/hugepages";

  std::size_t found = 0;
  for (const fs::path& size : entries_of(folder)) {
    const std::string kibibytes = size.filename().string().substr(std::size("hugepages"));
    found += number_in(size / "free_hugepages") * (std::stoul(kibibytes) << 10);
  }
  if (found >= needed) return {};
  const fs::path setting = folder / "hugepages-2048kB/nr_hugepages";
  const std::size_t pages = number_in(setting) + (needed - found + kUsualSize - 1) / kUsualSize;
  return "the pci ports need " + mebibytes(needed) + " of hugepages on NUMA node " +
         std::to_string(node) + ", and " + mebibytes(found) + " are free; run `echo " +
         std::to_string(pages) + " > " + setting.string() + "`";
}

std::optional<unsigned> Sysfs::node_of_device(const std::string& address) const {
  const std::string node = first_word(device(address) / "numa_node");
  if (node.empty() || node.front() == '-') return std::nullopt;
  return static_cast<unsigned>(std::stoul(node));
}

unsigned Sysfs::node_of_cpu(unsigned cpu) const {
  for (const fs::path& entry :
       entries_of(root_ / "devices/system/cpu" / ("cpu" + std::to_string(cpu)))) {
    const std::string name = entry.filename();
    if (name.starts_with("node")) return static_cast<unsigned>(std::stoul(name.substr(4)));
  }
  return 0;
}

}  // namespace headway
