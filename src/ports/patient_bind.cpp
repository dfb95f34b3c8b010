// Linux frees an AF_XDP queue some time after the process that had it has ended, so a quick restart
// can find it busy. DPDK's driver gives up at once, and its state is unfit for a second try. This
// bind() stands in for the C library's in the whole process, and waits for such a queue.
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <thread>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int bind(int socket, const sockaddr* address, socklen_t size) noexcept {
  using std::chrono::steady_clock;
  if (address->sa_family != AF_XDP) {
    return static_cast<int>(syscall(SYS_bind, socket, address, size));
  }
  // Wait only during the start. Later, waiting would block BGP.
  static const auto kDeadline = steady_clock::now() + std::chrono::seconds(10);
  while (syscall(SYS_bind, socket, address, size) != 0) {
    if (errno != EBUSY || steady_clock::now() > kDeadline) return -1;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return 0;
}
