// What the emulated machine of tests/system/guest cannot show.
#include "ports/pci.hpp"

#include <gmock/gmock.h>

#include <fstream>

namespace headway::test {
namespace {

class SysfsTest : public testing::Test {
 public:
  SysfsTest() {
    std::string name = std::filesystem::temp_directory_path() / "headway-XXXXXX";
    root = mkdtemp(name.data());
  }
  ~SysfsTest() override { std::filesystem::remove_all(root); }

  void write(const std::filesystem::path& file, std::string_view text) const {
    std::filesystem::create_directories((root / file).parent_path());
    std::ofstream(root / file) << text << "\n";
  }

  void add_device(const std::filesystem::path& folder, const std::string& driver) const {
    write(folder / "class", "0x020000");
    std::filesystem::create_symlink("../drivers/" + driver, root / folder / "driver");
  }

  std::filesystem::path root;
};

TEST_F(SysfsTest, ADeviceThatSharesItsIommuGroupIsRefusedUnlessTheOthersAreHarmless) {
  const std::filesystem::path nic = "bus/pci/devices/0000:3b:00.0";
  add_device(nic, "vfio-pci");
  add_device(nic / "iommu_group/devices/0000:3a:00.0", "pcieport");
  EXPECT_NO_THROW(Sysfs(root).check_device("0000:3b:00.0"));
  add_device(nic / "iommu_group/devices/0000:3b:00.1", "ixgbe");
  EXPECT_THAT([&] { Sysfs(root).check_device("0000:3b:00.0"); },
              testing::ThrowsMessage<std::runtime_error>(
                  testing::HasSubstr("with 0000:3b:00.1, which is bound to ixgbe")));
}

TEST_F(SysfsTest, AConnectXStaysWithItsKernelDriver) {
  add_device("bus/pci/devices/0000:3b:00.0", "mlx5_core");
  write("bus/pci/devices/0000:3b:00.0/numa_node", "-1");
  EXPECT_NO_THROW(Sysfs(root).check_device("0000:3b:00.0"));
  EXPECT_FALSE(Sysfs(root).node_of_device("0000:3b:00.0"));
}

TEST_F(SysfsTest, HugepagesOfAllSizesCountEvenWithoutNuma) {
  write("kernel/mm/hugepages/hugepages-1048576kB/free_hugepages", "1");
  write("kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "1");
  write("kernel/mm/hugepages/hugepages-2048kB/nr_hugepages", "10");
  EXPECT_EQ(Sysfs(root).advice_on_hugepages(0, 1026U << 20), "");
  EXPECT_THAT(
      Sysfs(root).advice_on_hugepages(0, 1029U << 20),
      testing::HasSubstr(
          "need 1029 MiB of hugepages on NUMA node 0, and 1026 MiB are free; run `echo 12 > "));
}

}  // namespace
}  // namespace headway::test
