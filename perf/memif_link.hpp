// The far end of a headend's memif port. DPDK starts with the first one, on the caller's CPUs.
#pragma once

#include <chrono>
#include <deque>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "ports/device.hpp"

namespace headway::perf {

class MemifLink {
 public:
  using Frame = std::span<const std::uint8_t>;

  /// Returns once the link is up. Throws if it does not come up.
  explicit MemifLink(const std::string& socket);

  /// Sends up to 64 copies, each from another UDP port. Returns how many the link took.
  std::size_t send(Frame frame, std::size_t copies);
  /// Returns how many there were, up to 64.
  std::size_t receive(const std::function<void(Frame)>& visit);
  /// Sends back what has come `delay` ago, without so many octets behind its Ethernet header.
  /// Returns how many.
  std::size_t echo(std::size_t outer_headers, std::chrono::milliseconds delay);

 private:
  std::unique_ptr<Device> device_;
  std::uint16_t source_port_ = 0;
  std::deque<std::pair<std::chrono::steady_clock::time_point, std::vector<std::uint8_t>>> echoes_;
};

/// The `vdev` of a headend's port whose socket is `memif` in `folder`.
inline std::string memif_in(const std::filesystem::path& folder) {
  return "net_memif0,role=server,socket-abstract=no,socket=" + (folder / "memif").string();
}

inline bool has_srh(MemifLink::Frame frame) {
  return frame.size() > 54 && frame[12] == 0x86 && frame[20] == kProtocolRouting;
}

}  // namespace headway::perf
