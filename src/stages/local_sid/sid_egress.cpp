#include "stages/local_sid/sid_egress.hpp"

namespace headway {

void SidEgressStage::process(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet adjacent;
  for (const std::size_t i : icmp_.admit(burst, packets)) {
    FibResult& result = burst.results[i];
    if (result.kind() == FibResult::Kind::kLocalSid) {
      const LocalSid& sid = context_.fib().local_sids()[result.slot()];
      result = FibResult(FibResult::Kind::kNextHopGroup, sid.adjacency);
      adjacent.insert(i);
    } else {
      bind(burst, i, result);
    }
  }
  routing_.forward(burst, adjacent);
}

void SidEgressStage::bind(Burst& burst, std::size_t index, FibResult binding) {
  const PathList::Entry entry{.policy = binding.slot(), .may_drop = false};
  const Verdict verdict =
      binding.is_sid() ? policies_.try_policy(burst, index, entry) : Verdict::kNoPath;
  if (verdict == Verdict::kNoPath) return context_.drop(Drop::kPolicyInvalid);
  if (verdict == Verdict::kHeld || binding.kind() == FibResult::Kind::kBinding) return;
  const bool is_full = binding.kind() == FibResult::Kind::kFullBinding;
  burst.appends[index] = {nullptr, is_full ? Encap::kFull : Encap::kReduced};
  burst.steering.appended.insert(index);
}

// The packet's SID may have gone while it waited, or have passed to another policy. A SID of
// another kind that covers the address now has not acted on the packet, and does not count.
void SidEgressStage::look_up_again(Burst& burst, std::size_t index) const {
  const FibResult now = context_.fib()
                            .prefixes(kDefaultTable, TableKind::kLocal, Family::kIpv6)
                            .lookup(burst.destinations[index].as_address(Family::kIpv6));
  const bool is_local = now.kind() == FibResult::Kind::kLocalSid;
  const bool is_alike =
      burst.results[index].kind() == FibResult::Kind::kNextHopGroup
          ? is_local && context_.fib().local_sids()[now.slot()].behavior.has_adjacency
          : !is_local;
  burst.results[index] = is_alike ? now : FibResult{};
}

}  // namespace headway
