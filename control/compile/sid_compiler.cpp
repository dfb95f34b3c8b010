#include "compile/sid_compiler.hpp"

namespace headway {
namespace {

Target::Kind binding_kind(std::optional<Encap> encap) {
  if (!encap) return Target::Kind::kBinding;
  return *encap == Encap::kFull ? Target::Kind::kFullBinding : Target::Kind::kReducedBinding;
}

}  // namespace

SidCompiler::SidCompiler(const Network& network, const Headend& headend, NextHopCompiler& next_hops,
                         Publisher& publisher)
    : headend_(headend), table_(Lookup::kLocal, network, publisher) {
  for (const Prefix& block : headend.sid_blocks) table_.set(block, vacant(block));
  for (const auto& [prefix, settings] : headend.local_sids) {
    Local local{SlotLease::reserve(publisher, SlotKind::kLocalSid), nullptr};
    if (!local.slot) continue;
    LocalSid sid = settings.sid;
    if (sid.behavior.has_adjacency) {
      std::vector<Neighbor> neighbors;
      neighbors.reserve(settings.via.size());
      for (const IpAddress& via : settings.via) neighbors.push_back({via, settings.port});
      local.adjacency = next_hops.acquire(std::move(neighbors));
      if (!local.adjacency) continue;
      sid.adjacency = local.adjacency->slot();
    }
    publisher.publish(local.slot->slot(), std::make_shared<const LocalSid>(sid));
    table_.set(prefix, Target(Target::Kind::kLocalSid, local.slot->slot()));
    locals_[prefix] = std::move(local);
  }
}

void SidCompiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                                 const CompiledPolicy* after) {
  if (after != nullptr) {
    for (const auto& [sid, encap] : after->bindings) {
      bindings_[sid] = key;
      table_.set(Prefix::host(IpAddress::of(sid)),
                 Target(binding_kind(encap), after->slot->slot()));
    }
  }
  if (before == nullptr) return;
  for (const auto& [sid, encap] : before->bindings) {
    // The SID's next holder may have been compiled first.
    const auto holder = bindings_.find(sid);
    if (holder == bindings_.end() || holder->second != key) continue;
    if (after != nullptr && after->bindings.contains(sid)) continue;
    bindings_.erase(holder);
    const Prefix prefix = Prefix::host(IpAddress::of(sid));
    table_.set(prefix, vacant(prefix));
  }
}

Target SidCompiler::vacant(const Prefix& prefix) const {
  // A local SID is closed to access ports already, and a block within it would hide it.
  const bool is_block = std::ranges::count(headend_.sid_blocks, prefix) != 0;
  return is_block && !headend_.local_sids.covers(prefix) ? Target(Target::Kind::kSidBlock)
                                                         : Target{};
}

}  // namespace headway
