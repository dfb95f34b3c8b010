#include "bgp/update/update.hpp"

#include <algorithm>
#include <bitset>

#include "bgp/family/handler.hpp"
#include "bgp/family/next_hop.hpp"

namespace headway::bgp {
namespace {

class UpdateDecoder {
 public:
  explicit UpdateDecoder(const SessionContext& session)
      : session_(session), attributes_{session, {}, {}, {}, {}} {}

  OrReset<Update> decode(ByteView body) {
    Reader reader(body);
    const ByteView withdrawn = reader.counted(2);
    const ByteView attributes = reader.counted(2);
    if (reader.overrun()) {
      return reset(ErrorCode::kMalformedAttributeList, "its lengths do not add up");
    }
    const ByteView reachable = reader.take_rest();
    has_ipv4_routes_ = carries_routes_ = !reachable.empty();
    if (withdrawn.empty() && attributes.empty() && reachable.empty()) {
      update_.end_of_rib = RouteFamily::kIpv4Unicast;  // RFC 4724, 2
    }
    return read_attributes(Reader(attributes))
        .and_then([&] { return read_ipv4_fields(withdrawn, reachable); })
        .and_then([&] { return finish(); });
  }

 private:
  void note_malformed(std::string reason) {
    if (!update_.malformed) update_.malformed = std::move(reason);
  }

  bool is_agreed(std::optional<RouteFamily> family) {
    const bool agreed = family && session_.agreed.families.contains(*family);
    update_.has_foreign_family |= !agreed;
    return agreed;
  }

  OrReset<> read_attributes(Reader reader) {
    while (!reader.empty()) {
      RawAttribute attribute{reader.u8(), AttributeType{reader.u8()}, {}};
      attribute.value = reader.counted((attribute.flags & kExtendedLength) != 0 ? 2 : 1);
      if (reader.overrun()) {  // RFC 7606, 4
        note_malformed(fmt::format("attribute {} runs past the end of the attributes",
                                   static_cast<unsigned>(attribute.type)));
      } else if (auto read = read_attribute(attribute); !read) {
        return read;
      }
    }
    return {};
  }

  OrReset<> read_attribute(const RawAttribute& attribute) {
    const auto code = static_cast<std::uint8_t>(attribute.type);
    const bool repeated = seen_[code];
    seen_[code] = true;
    // RFC 7606, 3 g: of a repeated attribute the first counts, unless it carries routes.
    if (attribute.type == AttributeType::kMpReach || attribute.type == AttributeType::kMpUnreach) {
      if (!repeated) return read_multiprotocol(attribute);
      return reset(ErrorCode::kMalformedAttributeList,
                   fmt::format("attribute {} is repeated", code));
    }
    // RFC 4760, 3
    if (repeated || (attribute.type == AttributeType::kNextHop && !has_ipv4_routes_)) return {};
    if (const auto read = attributes_.read(attribute); !read) {
      note_malformed(read.error());
    } else if ((attribute.flags & kOptional) == 0 && !is_known_attribute(attribute.type)) {
      note_malformed(fmt::format("attribute {} is unknown and not optional", code));
    }
    return {};
  }

  OrReset<> read_multiprotocol(const RawAttribute& attribute) {
    Reader value(attribute.value);
    const std::uint16_t afi = value.u16();
    const auto family = find_family(afi, value.u8(), session_.local.codepoints);
    if (value.overrun()) {
      return reset(ErrorCode::kOptionalAttributeError, "an attribute names no family");
    }
    const bool reach = attribute.type == AttributeType::kMpReach;
    carries_routes_ |= reach;
    if (!is_agreed(family) || !family) return {};
    if (reach && (attribute.flags & (kOptional | kTransitive)) != kOptional) {
      note_malformed("MP_REACH_NLRI has the wrong flags");
    }
    if (!reach && value.empty()) update_.end_of_rib = family;

    const auto read = reach ? read_reachable(*family, value) : withdraw(*family, value.take_rest());
    if (read) return {};
    // RFC 9830, 5; RFC 4760, 7: give up the family, or the session if it has no other.
    const std::string reason = fmt::format("{}: {}", info(*family).name, read.error());
    if (session_.agreed.families.size() == 1) {
      return reset(ErrorCode::kOptionalAttributeError, reason);
    }
    update_.broken_families.insert(*family);
    update_.discarded.push_back(reason);
    return {};
  }

  Expected<> read_reachable(RouteFamily family, Reader value) {
    const ByteView next_hop_field = value.counted(1);
    value.skip(1);
    if (value.overrun()) return fail("the next hop runs past the end of its attribute");
    const auto next_hop = decode_next_hop(family, next_hop_field);
    if (!next_hop) note_malformed(next_hop.error());
    return announce(family, value.take_rest(), next_hop.value_or(IpAddress{}));
  }

  OrReset<> read_ipv4_fields(ByteView withdrawn, ByteView reachable) {
    constexpr RouteFamily kFamily = RouteFamily::kIpv4Unicast;
    if ((withdrawn.empty() && reachable.empty()) || !is_agreed(kFamily)) return {};
    const auto& next_hop = attributes_.attributes.next_hop;
    if (!reachable.empty() && !next_hop) note_malformed("NEXT_HOP is missing");
    const auto read = withdraw(kFamily, withdrawn).and_then([&] {
      return announce(kFamily, reachable, next_hop.value_or(IpAddress{}));
    });
    if (!read) return reset(ErrorCode::kInvalidNetworkField, read.error());
    return {};
  }

  Expected<std::vector<RouteId>> read_routes(RouteFamily family, ByteView field) {
    const bool has_path_ids = session_.agreed.add_path_receive.contains(family);
    return decode_nlri(family, field, has_path_ids).map([&](NlriField decoded) {
      std::ranges::move(decoded.skipped, std::back_inserter(update_.discarded));
      return std::move(decoded.routes);
    });
  }

  Expected<> withdraw(RouteFamily family, ByteView field) {
    return read_routes(family, field).map([&](const std::vector<RouteId>& routes) {
      std::ranges::copy(routes, std::back_inserter(update_.withdrawn));
    });
  }

  Expected<> announce(RouteFamily family, ByteView field, const IpAddress& next_hop) {
    if (info(family).next_hops != NextHopForms::kAnyAddress && !field.empty() &&
        !is_host(next_hop)) {
      note_malformed(fmt::format("its next hop, {}, is not a host's address", next_hop));
    }
    return read_routes(family, field).map([&](const std::vector<RouteId>& routes) {
      for (const auto& [nlri, id] : routes) update_.announced.push_back({nlri, next_hop, id});
    });
  }

  OrReset<Update> finish() {
    // RFC 4724, 2: an End-of-RIB holds nothing else.
    if (seen_.count() > 1 || carries_routes_ || !update_.withdrawn.empty()) {
      update_.end_of_rib.reset();
    }
    std::erase_if(update_.announced, [&](const Announcement& route) {
      return update_.broken_families.contains(family_of(route.nlri));
    });
    // RFC 7606, 5.2: the fault may have hidden the routes.
    if (update_.malformed && !carries_routes_) {
      return reset(ErrorCode::kMalformedAttributeList, *update_.malformed);
    }
    if (!update_.announced.empty()) {
      if (!attributes_.attributes.origin) note_malformed("ORIGIN is missing");
      if (!attributes_.attributes.as_path) note_malformed("AS_PATH is missing");
    }
    for (const RouteGroup& group : groups_of(update_.announced)) {
      if (update_.malformed) break;
      const auto decoded = handler_of(group.family).decode_attributes(attributes_);
      if (!decoded) note_malformed(decoded.error());
    }
    std::ranges::move(attributes_.discarded, std::back_inserter(update_.discarded));
    update_.attributes = attributes_.finish();
    return std::move(update_);
  }

  const SessionContext& session_;
  AttributeDecoder attributes_;
  Update update_;
  std::bitset<256> seen_;
  bool carries_routes_ = false;
  /// Whether routes are announced outside MP_REACH_NLRI.
  bool has_ipv4_routes_ = false;
};

}  // namespace

absl::InlinedVector<RouteGroup, 2> groups_of(std::span<const Announcement> announced) {
  absl::InlinedVector<RouteGroup, 2> groups;
  while (!announced.empty()) {
    const RouteFamily family = family_of(announced.front().nlri);
    const IpAddress& next_hop = announced.front().next_hop;
    const auto end = std::ranges::partition_point(announced, [&](const Announcement& route) {
      return route.next_hop == next_hop && family_of(route.nlri) == family;
    });
    groups.push_back({family, {announced.begin(), end}});
    announced = {end, announced.end()};
  }
  return groups;
}

std::optional<Update> split_off(Update& update, std::size_t count) {
  if (update.withdrawn.size() + update.announced.size() <= count) return std::nullopt;
  const auto take = [count](auto& routes) {
    const auto end = routes.begin() + static_cast<std::ptrdiff_t>(std::min(count, routes.size()));
    std::vector taken(routes.begin(), end);
    routes.erase(routes.begin(), end);
    return taken;
  };
  // Withdrawals go first, as they do within a whole UPDATE.
  if (!update.withdrawn.empty()) {
    return Update{.withdrawn = take(update.withdrawn), .is_partial = true};
  }
  return Update{.announced = take(update.announced),
                .attributes = update.attributes,
                .malformed = update.malformed,
                .is_partial = true};
}

OrReset<Update> decode_update(ByteView body, const SessionContext& session) {
  return UpdateDecoder(session).decode(body);
}

}  // namespace headway::bgp
