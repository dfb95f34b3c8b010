#include "kernel/neighbor_mirror.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include <utility>

namespace headway {
namespace {

constexpr unsigned kHasAddress =
    NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE;
constexpr unsigned kIsAsking = NUD_INCOMPLETE | NUD_PROBE;

/// How long a discarded MAC address stays in use: a tick to ask Linux, then its three 1 s probes.
constexpr int kTicksOfDoubt = 5;

}  // namespace

void NeighborMirror::follow(const nlmsghdr& message) {
  const auto& header = *static_cast<const ndmsg*>(mnl_nlmsg_get_payload(&message));
  const auto port = ports_by_ifindex_.find(header.ndm_ifindex);
  if (port == ports_by_ifindex_.end() || (header.ndm_flags & NTF_PROXY) != 0 ||
      (header.ndm_family != AF_INET && header.ndm_family != AF_INET6)) {
    return;
  }
  const NetlinkAttributes attributes(message, sizeof header);
  const auto address = attributes.address(NDA_DST);
  const auto mac = attributes.mac(NDA_LLADDR);
  if (!address || (mac && mac->is_group())) return;

  const Neighbor neighbor{*address, port->second};
  const bool exists = message.nlmsg_type == RTM_NEWNEIGH;
  const std::uint16_t before = std::exchange(states_[neighbor], header.ndm_state);
  if (!exists) states_.erase(neighbor);

  const bool is_known = exists && mac && (header.ndm_state & kHasAddress) != 0;
  // Linux does not report that it has begun to ask for a neighbor of which it has never heard.
  const bool was_asking = (before & kIsAsking) != 0 || !kernel_rib_.mac(neighbor);
  const bool is_silent = exists && header.ndm_state == NUD_FAILED && was_asking;
  if (is_known || is_silent || !exists) kernel_rib_.set_silent(neighbor, is_silent);
  if (!is_known && !is_silent) return doubt(neighbor);
  doubted_.erase(neighbor);
  kernel_rib_.learn_neighbor(neighbor, is_known ? mac : std::nullopt);
}

bool NeighborMirror::read_all() {
  const auto before = std::exchange(states_, {});
  const bool consistent = requests_.dump(RTM_GETNEIGH, [this](const nlmsghdr& m) { follow(m); });
  for (const auto& [neighbor, state] : before) {
    if (states_.contains(neighbor)) continue;
    kernel_rib_.set_silent(neighbor, false);
    doubt(neighbor);
  }
  return consistent;
}

bool NeighborMirror::can_resolve(const Neighbor& neighbor) const {
  return ports_[neighbor.port].ifindex != 0 && !kernel_rib_.is_configured(neighbor) &&
         kernel_rib_.link(neighbor.port).up;
}

void NeighborMirror::refresh(const Neighbor& neighbor) {
  if (!can_resolve(neighbor)) return;
  // Other states need no help, and a permanent entry would lose its permanence.
  const auto known = states_.find(neighbor);
  if (known == states_.end() || (known->second & ~(NUD_STALE | NUD_FAILED)) == 0) {
    requests_.use_neighbor(ports_[neighbor.port].ifindex, neighbor.address);
  }
}

void NeighborMirror::ask_now(const Neighbor& neighbor) {
  if (!can_resolve(neighbor) || kernel_rib_.mac(neighbor)) return;
  const int ifindex = ports_[neighbor.port].ifindex;
  // Linux sends its next solicitation only after a second, unless it starts afresh.
  requests_.forget_neighbor(ifindex, neighbor.address);
  requests_.use_neighbor(ifindex, neighbor.address);
}

void NeighborMirror::tick() {
  for (auto entry = doubted_.begin(); entry != doubted_.end();) {
    const bool is_over = --entry->second == 0;
    if (is_over) kernel_rib_.learn_neighbor(entry->first, std::nullopt);
    entry = is_over ? doubted_.erase(entry) : std::next(entry);
  }
}

void NeighborMirror::doubt(const Neighbor& neighbor) {
  if (kernel_rib_.mac(neighbor)) doubted_.try_emplace(neighbor, kTicksOfDoubt);
}

}  // namespace headway
