#include "daemon/privileges.hpp"

#include <fcntl.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <memory>
#include <set>
#include <thread>

#include "base/log.hpp"

namespace headway {
namespace {

/// One bit for each capability.
using CapabilitySet = std::uint64_t;

constexpr CapabilitySet only(int capability) { return CapabilitySet{1} << capability; }

template <class T>
using FromLibcap = std::unique_ptr<T, int (*)(void*)>;
using CapabilityState = FromLibcap<std::remove_pointer_t<cap_t>>;

CapabilitySet permitted_capabilities() {
  const CapabilityState state(cap_get_proc(), cap_free);
  CapabilitySet permitted = 0;
  for (cap_value_t capability = 0; capability < cap_max_bits(); ++capability) {
    cap_flag_value_t flag = CAP_CLEAR;
    cap_get_flag(state.get(), capability, CAP_PERMITTED, &flag);
    if (flag == CAP_SET) permitted |= only(capability);
  }
  return permitted;
}

CapabilityState state_of(CapabilitySet effective, CapabilitySet permitted) {
  CapabilityState state(cap_init(), cap_free);
  for (cap_value_t capability = 0; capability < cap_max_bits(); ++capability) {
    for (const auto& [flag, set] :
         {std::pair(CAP_EFFECTIVE, effective), {CAP_PERMITTED, permitted}}) {
      if ((set & only(capability)) != 0) cap_set_flag(state.get(), flag, 1, &capability, CAP_SET);
    }
  }
  return state;
}

/// The names as capabilities(7) spells them, in alphabetical order.
std::set<std::string> names_of(CapabilitySet capabilities) {
  std::set<std::string> names;
  for (cap_value_t capability = 0; capability < cap_max_bits(); ++capability) {
    if ((capabilities & only(capability)) == 0) continue;
    std::string name = FromLibcap<char>(cap_to_name(capability), cap_free).get();
    for (char& letter : name) letter = static_cast<char>(std::toupper(letter));
    names.insert(std::move(name));
  }
  return names;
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

// Capabilities belong to a thread, and DPDK has started its own threads by now. Each thread drops
// its capabilities in a signal handler, as glibc does for setuid(). Debian 12's libpsx cannot do
// this for us: it misses the threads that a shared library starts.
// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables)
std::atomic<cap_t> state_to_keep;
std::atomic<unsigned> threads_done;
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

void drop_in_this_thread(int /*signal*/) {
  const int saved = errno;
  // Without no_new_privs, root would get every capability back by running a program.
  if (cap_set_proc(state_to_keep) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0) {
    ++threads_done;
  }
  errno = saved;
}

bool drop_in_all_threads(CapabilitySet kept) {
  // The state is never freed, because a thread may run the handler after the deadline.
  state_to_keep = state_of(kept, kept).release();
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
  cap_set_proc(state_of(kept, held).get());
  if (is_denied_a_file(config, config_path)) kept |= held & only(CAP_DAC_OVERRIDE);
  if (!drop_in_all_threads(kept)) return log::warn("some threads have kept all their capabilities");

  const std::set<std::string> names = names_of(kept);
  log::info("capabilities kept: {}", names.empty() ? "none" : joined(names, ", "));
}

}  // namespace headway
