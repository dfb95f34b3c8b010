// Which policy holds which Binding SID (RFC 9256, 6.2).
//
// A policy claims the SIDs of all its paths, not only those of the active one, so a window that
// opens later cannot find its SID taken. The first claim holds, and the others wait for it to end.
#pragma once

#include <map>
#include <set>

#include "model/headend.hpp"
#include "model/model.hpp"

namespace headway {

class BindingSids {
 public:
  /// Policies for which check() comes to give another answer are marked as changed.
  BindingSids(Model& model, const Headend& headend) : model_(model), headend_(headend) {}

  /// Replaces the claims of one set of candidate paths by those of another.
  void update(const PolicyKey& key, std::span<const Candidate> before,
              std::span<const Candidate> after);
  void route_changed(const Prefix& prefix);
  void local_sid_changed(const Prefix& sid);

  /// Whether the policy holds a SID that it has claimed, or why not.
  Expected<> check(const PolicyKey& key, const Ipv6Address& sid) const;
  /// The Binding SIDs that the policy holds, each with the form that its most preferred path
  /// signals, if any does.
  std::map<Ipv6Address, std::optional<Encap>> held_by(const PolicyKey& key,
                                                      std::span<const Candidate> ranked) const;

  // The state file keeps these results, so that a SID which several policies want has the same
  // holder after a restart.
  ChangeSet<IpAddress>& changed_contests() { return changed_contests_; }
  /// Nothing unless another policy is waiting for the SID.
  std::optional<PolicyKey> winner(const IpAddress& sid) const;
  /// Until end_reservations(), this policy's claim beats any other.
  void reserve(const IpAddress& sid, const PolicyKey& key) { reserved_[sid] = key; }
  void end_reservations();

 private:
  struct Claims {
    PolicyKey holder;
    std::set<PolicyKey> waiting;
    bool is_host_address = false;
  };

  void claim(const PolicyKey& key, const IpAddress& sid);
  void give_up(const PolicyKey& key, const IpAddress& sid);
  void report(const PolicyKey& key, const IpAddress& sid) const;
  bool is_host_address(const IpAddress& sid) const;

  Model& model_;
  const Headend& headend_;
  std::map<IpAddress, Claims> claims_;
  std::map<IpAddress, PolicyKey> reserved_;
  ChangeSet<IpAddress> changed_contests_;
};

}  // namespace headway
