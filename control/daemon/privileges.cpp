#include "daemon/privileges.hpp"

#include <fcntl.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <thread>

#include "base/log.hpp"

namespace headway {
namespace {

/// A bit for each.
using CapabilitySet = std::uint64_t;

constexpr CapabilitySet only(int capability) { return CapabilitySet{1} << capability; }

constexpr auto kCapabilityNames =
    std::to_array<std::pair<int, std::string_view>>({{CAP_BPF, "CAP_BPF"},
                                                     {CAP_DAC_OVERRIDE, "CAP_DAC_OVERRIDE"},
                                                     {CAP_IPC_LOCK, "CAP_IPC_LOCK"},
                                                     {CAP_NET_ADMIN, "CAP_NET_ADMIN"},
                                                     {CAP_NET_RAW, "CAP_NET_RAW"},
                                                     {CAP_PERFMON, "CAP_PERFMON"},
                                                     {CAP_SYS_ADMIN, "CAP_SYS_ADMIN"}});

// These two are for the calling thread.
CapabilitySet permitted_capabilities() {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, 2> halves{};
  syscall(SYS_capget, &header, halves.data());
  return CapabilitySet{halves[1].permitted} << 32 | halves[0].permitted;
}

bool set_capabilities(CapabilitySet effective, CapabilitySet permitted) {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  const auto half = [&](int shift) {
    return __user_cap_data_struct{static_cast<std::uint32_t>(effective >> shift),
                                  static_cast<std::uint32_t>(permitted >> shift), 0};
  };
  std::array halves = {half(0), half(32)};
  return syscall(SYS_capset, &header, halves.data()) == 0;
}

CapabilitySet needed_by(const PortSettings& port, CapabilitySet held) {
  // Linux's neighbors and the TAPs.
  const CapabilitySet always = only(CAP_NET_ADMIN);
  // Locking packet buffers, and raw queues.
  const CapabilitySet for_queues = only(CAP_IPC_LOCK) | only(CAP_NET_RAW);
  if (port.driver == PortSettings::Driver::kPci) return always | for_queues;
  if (port.driver != PortSettings::Driver::kInterface) return always;
  // The XDP program's maps, and loading it again. Before Linux 5.8 that was CAP_SYS_ADMIN's.
  const CapabilitySet for_xdp = only(CAP_BPF) | only(CAP_PERFMON);
  return always | for_queues | ((held & for_xdp) == for_xdp ? for_xdp : only(CAP_SYS_ADMIN));
}

/// Whether the calling thread is denied one of the daemon's files, as root is in a user's home.
bool is_denied_a_file(const Config& config, const std::string& config_path) {
  const auto is_denied = [](const std::filesystem::path& path, int mode) {
    return faccessat(AT_FDCWD, path.c_str(), mode, AT_EACCESS) != 0 && errno == EACCES;
  };
  const std::filesystem::path state(config.state_dir);
  return is_denied(config_path, R_OK) || is_denied(state, R_OK | W_OK | X_OK) ||
         is_denied(state / "state.db", R_OK | W_OK) ||
         is_denied(std::filesystem::absolute(config.control_socket).parent_path(), W_OK | X_OK);
}

// Capabilities belong to a thread, and DPDK has started its own by now. Each drops them in a signal
// handler, as glibc has them do for setuid().
// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables)
std::atomic<CapabilitySet> capabilities_to_keep;
std::atomic<unsigned> threads_done;
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

void drop_in_this_thread(int /*signal*/) {
  const int saved = errno;
  // Without the second, root would get them all back by running a program.
  if (set_capabilities(capabilities_to_keep, capabilities_to_keep) &&
      prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0) {
    ++threads_done;
  }
  errno = saved;
}

bool drop_in_all_threads(CapabilitySet kept) {
  capabilities_to_keep = kept;
  struct sigaction action{};
  action.sa_handler = drop_in_this_thread;
  action.sa_flags = SA_RESTART;
  sigaction(SIGRTMIN, &action, nullptr);

  unsigned threads = 0;
  std::error_code error;
  for (const std::filesystem::path& task :
       std::filesystem::directory_iterator("/proc/self/task", error)) {
    if (tgkill(getpid(), std::stoi(task.filename()), SIGRTMIN) == 0) ++threads;
  }
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(5);
  while (threads_done < threads && std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  return !error && threads_done == threads;
}

}  // namespace

void drop_capabilities(const Config& config, const std::string& config_path) {
  const CapabilitySet held = permitted_capabilities();
  CapabilitySet kept = 0;
  for (const PortSettings& port : config.dataplane.ports) kept |= held & needed_by(port, held);
  set_capabilities(kept, held);
  if (is_denied_a_file(config, config_path)) kept |= held & only(CAP_DAC_OVERRIDE);
  if (!drop_in_all_threads(kept)) return log::warn("some threads have kept all their capabilities");

  std::vector<std::string_view> names;
  for (const auto& [capability, name] : kCapabilityNames) {
    if ((kept & only(capability)) != 0) names.push_back(name);
  }
  log::info("capabilities kept: {}", names.empty() ? "none" : joined(names, ", "));
}

}  // namespace headway
