// A real headwayd for a benchmark, without root: its ports are virtual and have no Linux side.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "api/rpc/json.hpp"
#include "bgp/wire/bytes.hpp"
#include "ports/descriptor.hpp"

namespace headway::perf {

/// Two CPUs: one for a worker, and one to which the first call moves this thread. Throws if there
/// is only one.
struct Cpus {
  unsigned control;
  unsigned worker;
};
Cpus cpus();

/// Throws after a minute.
void wait_for(const std::function<bool()>& condition, const std::string& what,
              std::chrono::microseconds pause = std::chrono::milliseconds(1));

class Headend {
 public:
  /// Gives the `vdev` of its one port, and may put files into the headend's folder.
  using Port = std::function<std::string(const std::filesystem::path& folder)>;

  /// Returns once it forwards. All of fc00::/16 is routed, and `config` is added to that.
  Headend(const Port& port, const std::vector<unsigned>& workers, const std::string& config,
          std::string_view idle = "poll");
  Headend(const Headend&) = delete;
  Headend& operator=(const Headend&) = delete;
  ~Headend() { stop(); }

  /// Over its one peering, which the first call opens. Returns when the socket has taken them.
  void tell(bgp::ByteView updates);

  /// While it is frozen it takes no CPU, and answers nothing.
  void freeze(bool frozen) const;

  Json show(const std::string& what) const;
  double resident_mebibytes() const;
  /// Of all its threads.
  double cpu_seconds() const;
  const std::filesystem::path& folder() const { return folder_; }

 private:
  void start(const std::string& config);
  void stop();
  void open_peering();

  std::filesystem::path folder_;
  std::uint16_t bgp_port_;
  pid_t process_ = 0;
  Descriptor peering_;
};

}  // namespace headway::perf
