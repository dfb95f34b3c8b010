#include "compile/sid/sid_compiler.hpp"

namespace headway {
namespace {

FibResult::Kind binding_kind(std::optional<Encap> encap) {
  if (!encap) return FibResult::Kind::kBinding;
  return *encap == Encap::kFull ? FibResult::Kind::kFullBinding : FibResult::Kind::kReducedBinding;
}

}  // namespace

SidCompiler::SidCompiler(const KernelRib& kernel_rib, const Headend& headend,
                         AdjacencyCompiler& adjacencies, Publisher& publisher)
    : headend_(headend),
      adjacencies_(adjacencies),
      publisher_(publisher),
      table_(kDefaultTable, TableKind::kLocal, kernel_rib, publisher) {
  follow_headend();
}

void SidCompiler::follow_headend() {
  std::set<Prefix> touched =
      std::exchange(blocks_, {headend_.sid_blocks.begin(), headend_.sid_blocks.end()});
  touched.insert(blocks_.begin(), blocks_.end());
  std::erase_if(locals_, [&](const auto& local) {
    const bool is_gone = headend_.local_sids.find(local.first) == nullptr;
    if (is_gone) touched.insert(local.first);
    return is_gone;
  });
  for (const auto& [prefix, settings] : headend_.local_sids) {
    if (!has_local(prefix, settings)) add_local(prefix, settings);
  }
  for (const Prefix& prefix : touched) install_unless_bound(prefix);
}

Expected<> SidCompiler::check_room_for(const Headend& headend) const {
  std::size_t total = locals_.size();
  for (const auto& [sid, settings] : headend.local_sids) {
    total += has_local(sid, settings) ? 0U : 1U;
  }
  return check_room(SlotKind::kLocalSid, total);
}

bool SidCompiler::has_local(const Prefix& prefix, const LocalSidSettings& settings) const {
  const auto known = locals_.find(prefix);
  return known != locals_.end() && known->second.settings == settings;
}

// A SID that changes gets another slot, and so counts from 0.
void SidCompiler::add_local(const Prefix& prefix, const LocalSidSettings& settings) {
  Local local{SlotLease::reserve(publisher_, SlotKind::kLocalSid), nullptr, settings};
  if (!local.slot) return;
  LocalSid sid = settings.sid;
  if (sid.behavior.has_adjacency) {
    std::vector<Neighbor> neighbors;
    neighbors.reserve(settings.via.size());
    for (const IpAddress& via : settings.via) neighbors.push_back({via, settings.port});
    local.adjacency = adjacencies_.acquire(std::move(neighbors));
    if (!local.adjacency) return;
    sid.adjacency = local.adjacency->slot();
  }
  publisher_.publish(local.slot->slot(), std::make_shared<const LocalSid>(sid));
  table_.set(prefix, FibResult(FibResult::Kind::kLocalSid, local.slot->slot()));
  locals_[prefix] = std::move(local);
}

void SidCompiler::install_unless_bound(const Prefix& prefix) {
  const bool is_bound =
      prefix == Prefix::host(prefix.address) && bindings_.contains(prefix.address.mapped());
  if (!is_bound) table_.set(prefix, unbound(prefix));
}

void SidCompiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                                 const CompiledPolicy* after) {
  if (after != nullptr) {
    for (const auto& [sid, encap] : after->bindings) {
      bindings_[sid] = key;
      table_.set(Prefix::host(IpAddress::of(sid)),
                 FibResult(binding_kind(encap), after->slot->slot()));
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
    table_.set(prefix, unbound(prefix));
  }
}

FibResult SidCompiler::unbound(const Prefix& prefix) const {
  if (const auto local = locals_.find(prefix); local != locals_.end()) {
    return FibResult(FibResult::Kind::kLocalSid, local->second.slot->slot());
  }
  // A local SID is closed to access ports already, and a block within it would hide it.
  return blocks_.contains(prefix) && !headend_.local_sids.covers(prefix)
             ? FibResult(FibResult::Kind::kSidBlock)
             : FibResult{};
}

}  // namespace headway
