#include "ports/flags_guard.hpp"

#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdarg>

namespace headway {
namespace {

bool& is_guarded() {
  thread_local bool guarded = false;
  return guarded;
}

}  // namespace

FlagsGuard::FlagsGuard() { is_guarded() = true; }
FlagsGuard::~FlagsGuard() { is_guarded() = false; }

}  // namespace headway

// The driver has no option to leave the flags alone, so this ioctl() replaces the C library's.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int ioctl(int descriptor, unsigned long request, ...) noexcept {
  if (request == SIOCSIFFLAGS && headway::is_guarded()) return 0;
  std::va_list rest;
  va_start(rest, request);
  const auto argument = va_arg(rest, unsigned long);
  va_end(rest);
  return static_cast<int>(syscall(SYS_ioctl, descriptor, request, argument));
}
