#include "ports/eal.hpp"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <sched.h>

#include <algorithm>
#include <stdexcept>

#include "ports/descriptor.hpp"

namespace headway {
namespace {

std::vector<unsigned> allowed_cpus() {
  cpu_set_t set;
  checked(sched_getaffinity(0, sizeof set, &set), "reading the CPU affinity");
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

std::string comma_separated(const std::vector<unsigned>& cpus) {
  std::string text;
  for (const unsigned cpu : cpus) text += (text.empty() ? "" : ",") + std::to_string(cpu);
  return text;
}

std::string core_map(const std::vector<unsigned>& workers) {
  std::string map = "0@(" + comma_separated(control_cpus(workers)) + ")";
  for (std::size_t i = 0; i < workers.size(); ++i) {
    map += "," + std::to_string(i + 1) + "@" + std::to_string(workers[i]);
  }
  return map;
}

}  // namespace

void check_dpdk(int result, const std::string& doing) {
  if (result < 0) throw std::runtime_error(doing + ": " + rte_strerror(-result));
}

std::vector<unsigned> worker_cpus(const std::vector<unsigned>& wanted) {
  const std::vector<unsigned> allowed = allowed_cpus();
  if (wanted.empty()) return {allowed.back()};
  for (const unsigned cpu : wanted) {
    if (std::ranges::count(allowed, cpu) == 0) {
      throw std::runtime_error("dataplane.workers names CPU " + std::to_string(cpu) +
                               ", but this process may only use " + comma_separated(allowed));
    }
  }
  return wanted;
}

std::vector<unsigned> control_cpus(const std::vector<unsigned>& workers) {
  std::vector<unsigned> others = allowed_cpus();
  std::erase_if(others, [&](unsigned cpu) { return std::ranges::count(workers, cpu) != 0; });
  return others.empty() ? workers : others;
}

Eal::Eal(const std::vector<unsigned>& workers, const std::vector<std::string>& pci_devices,
         std::size_t octets) {
  std::vector<std::string> arguments = {"headwayd", "--no-telemetry", "--log-level=*:error",
                                        "--main-lcore=0", "--lcores=" + core_map(workers)};
  if (pci_devices.empty()) {
    arguments.insert(arguments.end(), {"--no-huge", "--no-pci", "--no-shconf", "-m",
                                       std::to_string((octets >> 20) + 1)});
  } else {
    // --in-memory needs no hugetlbfs mount, and leaves no files behind.
    arguments.emplace_back("--in-memory");
  }
  for (const std::string& device : pci_devices) arguments.push_back("--allow=" + device);
  std::vector<char*> pointers;
  pointers.reserve(arguments.size());
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  // DPDK logs its banner before it reads the log level from its arguments.
  rte_log_set_global_level(RTE_LOG_ERR);
  if (rte_eal_init(static_cast<int>(pointers.size()), pointers.data()) >= 0) return;
  if (rte_errno == ENOTSUP && !pci_devices.empty()) {
    throw std::runtime_error(
        "DPDK could open none of the pci ports; check that no other program has them, and their "
        "drivers' arguments");
  }
  throw std::runtime_error(std::string("starting DPDK: ") + rte_strerror(rte_errno));
}

Eal::~Eal() { rte_eal_cleanup(); }

}  // namespace headway
