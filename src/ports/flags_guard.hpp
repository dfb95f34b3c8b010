#pragma once

namespace headway {

/// While a FlagsGuard exists, its thread cannot set the flags of a Linux interface.
///
/// On starting, DPDK's AF_XDP driver reads the flags and writes them back without IFF_PROMISC. That
/// would undo the operator's `promisc on`, and any `ip link set up` that came between the two.
class FlagsGuard {
 public:
  FlagsGuard();
  FlagsGuard(const FlagsGuard&) = delete;
  FlagsGuard& operator=(const FlagsGuard&) = delete;
  ~FlagsGuard();
};

}  // namespace headway
