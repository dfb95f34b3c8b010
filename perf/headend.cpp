#include "headend.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <fstream>
#include <nlohmann/json.hpp>
#include <thread>

#include "base/text.hpp"
#include "cli/client.hpp"
#include "ports/eal.hpp"
#include "updates.hpp"

namespace headway::perf {
namespace {

constexpr std::string_view kConfig = R"(
[headend]
source = "2001:db8:2::1"
control_socket = "{0}/control.sock"
state_dir = "{0}/state"
[dataplane]
idle = "{5}"
workers = [{1}]
[[port]]
name = "wire"
vdev = "{2}"
tap = false
mtu = 1700
[[route]]
prefix = "fc00::/16"
port = "wire"
via = "2001:db8:2::2"
[[neighbor]]
address = "2001:db8:2::2"
port = "wire"
mac = "02:00:00:00:02:02"
[bgp]
asn = 65000
router_id = "192.0.2.1"
listen = "127.0.0.1:{3}"
peer = [{{ address = "127.0.0.1", asn = 65000, passive = true, past_start = "accept" }}]
{4})";

void run_on(std::initializer_list<unsigned> wanted) {
  cpu_set_t set{};
  for (const unsigned cpu : wanted) CPU_SET(cpu, &set);
  checked(sched_setaffinity(0, sizeof set, &set), "choosing CPUs");
}

sockaddr loopback(std::uint16_t port) {
  return std::bit_cast<sockaddr>(sockaddr_in{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}});
}

Descriptor tcp_socket() {
  return Descriptor(checked(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "opening a socket"));
}

bool answers(const std::string& socket) {
  try {
    return Connection(socket).call("show.status", Json::object()).is_object();
  } catch (const Failure&) {
    return false;
  }
}

std::uint16_t free_port() {
  const Descriptor probe = tcp_socket();
  sockaddr address = loopback(0);
  socklen_t size = sizeof address;
  checked(bind(probe.get(), &address, size), "finding a free port");
  checked(getsockname(probe.get(), &address, &size), "finding a free port");
  return ntohs(std::bit_cast<sockaddr_in>(address).sin_port);
}

}  // namespace

Cpus cpus() {
  static const Cpus kChosen = [] {
    const std::vector<unsigned> worker = worker_cpus({});
    const Cpus chosen{control_cpus(worker).front(), worker.front()};
    if (chosen.control == chosen.worker) throw std::runtime_error("this needs two CPUs");
    run_on({chosen.control});
    return chosen;
  }();
  return kChosen;
}

void wait_for(const std::function<bool()>& condition, const std::string& what,
              std::chrono::microseconds pause) {
  prctl(PR_SET_TIMERSLACK, 1);
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error("gave up waiting for " + what);
    }
    std::this_thread::sleep_for(pause);
  }
}

Headend::Headend(const Port& port, const std::vector<unsigned>& workers, const std::string& config,
                 std::string_view idle)
    : bgp_port_(free_port()) {
  std::string name = std::filesystem::temp_directory_path() / "headway-XXXXXX";
  checked(mkdtemp(name.data()) != nullptr ? 0 : -1, "making a folder");
  folder_ = name;
  try {
    start(
        fmt::format(kConfig, name, joined(workers, ", "), port(folder_), bgp_port_, config, idle));
  } catch (...) {
    stop();
    throw;
  }
}

void Headend::start(const std::string& config) {
  const std::string program =
      std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path() / "headwayd";
  const std::string file = folder_ / "headend.toml";
  const std::string log = folder_ / "log";
  std::ofstream(file) << config;
  const Cpus both = cpus();
  process_ = checked(fork(), "starting headwayd");
  if (process_ == 0) {
    // A frozen process would not act on any other signal.
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    run_on({both.control, both.worker});
    if (std::freopen(log.c_str(), "w", stderr) != nullptr) {
      execl(program.c_str(), "headwayd", "--config", file.c_str(), nullptr);
    }
    _exit(1);
  }
  wait_for(
      [&] {
        if (waitpid(process_, nullptr, WNOHANG) == 0) return answers(folder_ / "control.sock");
        process_ = 0;
        std::string said;
        std::getline(std::ifstream(log), said, '\0');
        throw std::runtime_error(program + " did not start: " + said);
      },
      "headwayd");
}

void Headend::stop() {
  if (process_ != 0 && kill(process_, SIGKILL) == 0) waitpid(process_, nullptr, 0);
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Headend::open_peering() {
  peering_ = tcp_socket();
  const sockaddr address = loopback(bgp_port_);
  const int on = 1;
  checked(setsockopt(peering_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "peering");
  checked(connect(peering_.get(), &address, sizeof address), "peering");
  tell(greeting());
}

void Headend::tell(bgp::ByteView updates) {
  if (peering_.get() < 0) open_peering();
  while (!updates.empty()) {
    const auto sent =
        static_cast<int>(send(peering_.get(), updates.data(), updates.size(), MSG_NOSIGNAL));
    updates = updates.subspan(static_cast<std::size_t>(checked(sent, "sending UPDATEs")));
  }
}

void Headend::freeze(bool frozen) const {
  checked(kill(process_, frozen ? SIGSTOP : SIGCONT), "signalling headwayd");
  if (frozen) checked(waitpid(process_, nullptr, WUNTRACED), "freezing headwayd");
}

Json Headend::show(const std::string& what) const {
  return Connection(folder_ / "control.sock").call("show." + what, Json::object());
}

double Headend::cpu_seconds() const {
  clockid_t clock = 0;
  timespec used{};
  if (clock_getcpuclockid(process_, &clock) != 0 || clock_gettime(clock, &used) != 0) {
    throw std::runtime_error("cannot read headwayd's CPU time");
  }
  return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

double Headend::resident_mebibytes() const {
  double mapped = 0;
  double resident = 0;
  std::ifstream(fmt::format("/proc/{}/statm", process_)) >> mapped >> resident;
  return resident / 256;
}

}  // namespace headway::perf
