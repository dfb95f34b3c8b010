// Tables from the real compiler, and packets for them, freshly written as a NIC would leave them.
#pragma once

#include <functional>
#include <optional>
#include <random>

#include "support/rig.hpp"

namespace headway::perf {

enum class Work : std::uint8_t {
  kIpv6,
  kScheduled,
  kGuarded,  ///< As kScheduled, with guard times, a hold, and probes that have been answered.
  kIpv4,
  kEightSids,
  kImix,
  kColored,   ///< A BGP route with a color and a service SID for each policy.
  kWeighted,  ///< Two lists in force.
  kDecapsulation,
  kService,  ///< A CS-ID with two instances for each "policy", and 2^20 flows in all.
};

/// The /64 or /24 of a policy.
Prefix prefix_of(std::uint32_t policy, Family family = Family::kIpv6);

class Packets {
 public:
  static constexpr std::size_t kPerRound = 256;
  using Process = std::function<void(Burst&)>;

  Packets(Work work, std::uint32_t policies);

  /// Writes packets to random destinations, and returns the ticks that `process` takes for each.
  /// Throws unless all of them come out with the headers that the work calls for.
  double measure(const Process& process, std::size_t rounds);

  /// From here on the flows come in order, one of each policy and then the next of each.
  void go_in_order(bool in_order) { next_flow_ = in_order ? std::optional(0U) : std::nullopt; }
  void come_by(PortIndex port) { burst_.in_port = port; }

 private:
  void write(test::Buffer& buffer);
  void check(test::Buffer& buffer, std::size_t size_before) const;

  Work work_;
  std::uint32_t policies_;
  std::vector<test::Bytes> frames_;
  LargeArray<test::Buffer> buffers_{kPerRound};
  std::mt19937 random_{1};
  std::optional<std::uint32_t> next_flow_;
  Burst burst_{};
};

class Workload {
 public:
  static constexpr std::uint32_t kFlows = 1U << 20;

  Workload(Work work, std::uint32_t policies, std::optional<Instructions> instructions = {});

  /// Runs the function that the workers run, with a reading of the clock for each burst.
  void process(Burst& burst);
  /// The ticks for each packet. Throws if one was not forwarded and counted.
  double measure(std::size_t rounds);

  test::Rig rig;
  Packets packets;

 private:
  PacketEvent expected_;
};

}  // namespace headway::perf
