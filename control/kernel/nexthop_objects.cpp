#include "kernel/nexthop_objects.hpp"

#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include "kernel/netlink.hpp"

namespace headway {

std::set<std::uint32_t> NexthopObjects::follow(const nlmsghdr& message) {
  const NetlinkAttributes attributes(message, sizeof(nhmsg));
  const std::uint32_t id = attributes.number(NHA_ID).value_or(0);
  Object object{.hop = {static_cast<int>(attributes.number(NHA_OIF).value_or(0)),
                        attributes.address(NHA_GATEWAY), attributes.has(NHA_ENCAP),
                        attributes.has(NHA_BLACKHOLE)}};
  for (auto rest = attributes.bytes(NHA_GROUP); rest.size() >= sizeof(nexthop_grp);
       rest = rest.subspan(sizeof(nexthop_grp))) {
    object.members.push_back(reinterpret_cast<const nexthop_grp*>(rest.data())->id);
  }

  if (message.nlmsg_type == RTM_DELNEXTHOP) {
    objects_.erase(id);
  } else {
    const auto [known, is_new] = objects_.try_emplace(id, object);
    if (is_new || known->second == object) return {};
    known->second = std::move(object);
  }
  std::set<std::uint32_t> changed = {id};
  for (const auto& [group, other] : objects_) {
    if (std::ranges::count(other.members, id) != 0) changed.insert(group);
  }
  return changed;
}

std::vector<KernelHop> NexthopObjects::hops(std::uint32_t id) const {
  const auto object = objects_.find(id);
  if (object == objects_.end()) return {};
  if (object->second.members.empty()) return {object->second.hop};
  std::vector<KernelHop> all;
  for (const std::uint32_t member : object->second.members) {
    const auto found = objects_.find(member);
    if (found != objects_.end()) all.push_back(found->second.hop);
  }
  return all;
}

}  // namespace headway
