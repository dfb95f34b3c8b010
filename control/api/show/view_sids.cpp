#include "api/rpc/json_values.hpp"
#include "api/show/views.hpp"

namespace headway {
namespace {

Json view_flavors(const Flavors& flavors) {
  Json names = Json::array();
  if (flavors.psp) names.push_back("psp");
  if (flavors.usd) names.push_back("usd");
  if (flavors.next_csid) names.push_back("next-csid");
  return names;
}

/// Why a local SID does not forward, or nothing.
std::string why_unusable(const Compiler& compiler, const KernelRib& kernel_rib,
                         const Prefix& prefix, const LocalSidSettings& local) {
  if (compiler.sids().is_overridden(prefix)) return "it is an address of this host";
  if (!local.sid.behavior.has_adjacency) return {};
  if (!kernel_rib.link(local.port).up) return "its port is down";
  const auto is_resolved = [&](const IpAddress& via) {
    return kernel_rib.mac({via, local.port}).has_value();
  };
  return std::ranges::any_of(local.via, is_resolved) ? "" : "its neighbor is not resolved";
}

}  // namespace

Json view_local_sids(const ShowContext& context) {
  const Compiler& compiler = context.compiler;
  Json list = Json::array();
  for (const auto& [prefix, local] : compiler.headend().local_sids) {
    const auto compiled = compiler.sids().locals().find(prefix);
    if (compiled == compiler.sids().locals().end()) continue;
    const Traffic traffic =
        context.statistics.traffic(SlotKind::kLocalSid, compiled->second.slot->slot());
    const std::string reason = why_unusable(compiler, context.model.kernel_rib, prefix, local);
    list.push_back({{"sid", prefix},
                    {"behavior", local.sid.behavior.name},
                    {"flavors", view_flavors(local.sid.flavors)},
                    {"port", local.via.empty() ? Json() : Json(context.ports[local.port].name)},
                    {"via", local.via},
                    {"state", reason.empty() ? "up" : "down"},
                    {"reason", or_null(reason)},
                    {"packets", traffic.packets},
                    {"bytes", traffic.bytes}});
  }
  return list;
}

NextItem list_binding_sids(const Compiler& compiler, Instant now) {
  return [&compiler, now, cursor = std::optional<Ipv6Address>()]() mutable -> Json {
    const auto* next = advance(compiler.sids().bindings(), cursor);
    if (next == nullptr) return nullptr;
    const auto& [sid, key] = *next;
    const CompiledPolicy& policy = *compiler.policies().find(key);
    const bool is_full = policy.bindings.at(sid).value_or(policy.encap) == Encap::kFull;
    return {{"sid", sid},
            {"behavior", is_full ? "End.B6.Encaps" : "End.B6.Encaps.Red"},
            {"color", key.color},
            {"endpoint", key.endpoint},
            {"state", policy.timeline->at(now).path != nullptr ? "up" : "down"}};
  };
}

}  // namespace headway
