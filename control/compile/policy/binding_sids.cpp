#include "compile/policy/binding_sids.hpp"

#include <utility>

#include "base/log.hpp"
#include "base/text.hpp"

namespace headway {
namespace {

std::set<IpAddress> binding_sids_of(std::span<const Candidate> candidates) {
  std::set<IpAddress> sids;
  for (const Candidate& candidate : candidates) {
    for (const Ipv6Address& sid : candidate.path->binding_sids) sids.insert(IpAddress::of(sid));
  }
  return sids;
}

}  // namespace

void BindingSids::update(const PolicyKey& key, std::span<const Candidate> before,
                         std::span<const Candidate> after) {
  std::set<IpAddress> unwanted = binding_sids_of(before);
  for (const IpAddress& sid : binding_sids_of(after)) {
    if (unwanted.erase(sid) == 0) claim(key, sid);
  }
  for (const IpAddress& sid : unwanted) give_up(key, sid);
}

void BindingSids::claim(const PolicyKey& key, const IpAddress& sid) {
  const auto [claims, is_first] = claims_.try_emplace(sid, Claims{key, {}, is_host_address(sid)});
  PolicyKey loser = key;
  if (!is_first) {
    if (const auto reserved = reserved_.find(sid);
        reserved != reserved_.end() && reserved->second == key) {
      std::swap(loser, claims->second.holder);
      model_.policies.mark(loser);
    }
    claims->second.waiting.insert(loser);
    changed_contests_.add(sid);
  }
  report(loser, sid);
}

void BindingSids::give_up(const PolicyKey& key, const IpAddress& sid) {
  Claims& claims = claims_.at(sid);
  if (!claims.waiting.empty()) changed_contests_.add(sid);
  if (claims.waiting.erase(key) != 0) return;
  if (claims.waiting.empty()) {
    claims_.erase(sid);
    return;
  }
  claims.holder = claims.waiting.extract(claims.waiting.begin()).value();
  model_.policies.mark(claims.holder);
}

void BindingSids::route_changed(const Prefix& prefix) {
  for_each_address_in(claims_, prefix, [this](const IpAddress& sid, Claims& claims) {
    const bool is_ours = is_host_address(sid);
    if (std::exchange(claims.is_host_address, is_ours) == is_ours) return;
    report(claims.holder, sid);
    model_.policies.mark(claims.holder);
  });
}

void BindingSids::local_sid_changed(const Prefix& sid) {
  if (const auto claims = claims_.find(sid.address); claims != claims_.end()) {
    model_.policies.mark(claims->second.holder);
  }
}

Expected<> BindingSids::check(const PolicyKey& key, const Ipv6Address& sid) const {
  const Claims& claims = claims_.at(IpAddress::of(sid));
  if (!is_routable(sid)) return fail("Binding SID {} is not a routable address", sid);
  if (claims.is_host_address) return fail("Binding SID {} is an address of this host", sid);
  if (headend_.local_sids.find(Prefix::host(IpAddress::of(sid))) != nullptr) {
    return fail("Binding SID {} is a [[local_sid]]", sid);
  }
  if (claims.holder != key) return fail("Binding SID {} is held by {}", sid, claims.holder);
  return {};
}

std::map<Ipv6Address, std::optional<Encap>> BindingSids::held_by(
    const PolicyKey& key, std::span<const Candidate> ranked) const {
  std::map<Ipv6Address, std::optional<Encap>> held;
  for (const Candidate& candidate : ranked) {
    const CandidatePath& path = *candidate.path;
    for (const Ipv6Address& sid : path.binding_sids) {
      if (!check(key, sid)) continue;
      std::optional<Encap>& encap = held[sid];
      if (!encap && path.binding_encaps.contains(sid)) encap = path.binding_encaps.at(sid);
    }
  }
  return held;
}

std::optional<PolicyKey> BindingSids::winner(const IpAddress& sid) const {
  const auto claims = claims_.find(sid);
  if (claims == claims_.end() || claims->second.waiting.empty()) return std::nullopt;
  return claims->second.holder;
}

void BindingSids::end_reservations() {
  for (const auto& [sid, key] : std::exchange(reserved_, {})) changed_contests_.add(sid);
}

void BindingSids::report(const PolicyKey& key, const IpAddress& sid) const {
  if (const auto held = check(key, sid.mapped()); !held) log::warn("{}: {}", key, held.error());
}

bool BindingSids::is_host_address(const IpAddress& sid) const {
  return is_local(model_.kernel_rib.lookup(sid));
}

}  // namespace headway
