// IPv4 and IPv6 unicast (RFC 4760). A prefix is steered by its best few routes, and has the metrics
// of them all.
#include <algorithm>

#include "base/prefix_map.hpp"
#include "bgp/family/service_route.hpp"
#include "model/model.hpp"

namespace headway::bgp {
namespace {

/// How many of a prefix's paths stand ready, for when the better ones do not resolve.
constexpr std::size_t kMaxBgpPaths = 4;

const std::shared_ptr<const Steering>& own_steering(const RibEntry& entry) {
  return entry.attributes_as<ServiceRouteAttributes>().steering;
}

std::shared_ptr<const Steering> steering_of(std::span<const RibEntry> entries) {
  const std::shared_ptr<const Steering>& first = own_steering(entries.front());
  const auto is_like_first = [&](const RibEntry& entry) { return *own_steering(entry) == *first; };
  // Most prefixes of a large table return here, and so share one Steering for each UPDATE.
  if (std::ranges::all_of(entries.subspan(1), is_like_first)) return first;

  Steering steering{Origin::kBgp, {}};
  in_order_of_rank(entries, [&](const RibEntry& entry) {
    const RoutePath& path = own_steering(entry)->paths.front();
    if (std::ranges::count(steering.paths, path) == 0) steering.paths.push_back(path);
    return steering.paths.size() < kMaxBgpPaths;
  });
  return std::make_shared<const Steering>(std::move(steering));
}

class UnicastHandler final : public ServiceRouteHandler {
 public:
  UnicastHandler() : ServiceRouteHandler(RouteFamily::kIpv4Unicast, RouteFamily::kIpv6Unicast) {}

  Family address_family(const Nlri& nlri) const override { return key(nlri).address.family; }
  std::string describe(const Nlri& nlri) const override { return to_string(key(nlri)); }
  std::uint64_t hash(const Nlri& nlri) const override { return headway::hash_of(key(nlri)); }
  std::uint64_t order(const Nlri& nlri) const override { return headway::order_of(key(nlri)); }

  Expected<> check_nlri_length(Family addresses, std::uint8_t length) const override {
    if (length > address_bits(addresses)) return fail("a prefix has {} bits", length);
    return {};
  }

  Expected<Nlri> decode_nlri(Family addresses, std::uint8_t length, ByteView value) const override {
    IpAddress address{addresses, {}};
    std::ranges::copy(value, address.octets.begin());
    return Prefix::covering(address, length);
  }

  Writer encode_nlri(const Nlri& nlri) const override {
    const Prefix& prefix = key(nlri);
    return Writer()
        .u8(prefix.length)
        .append(prefix.address.bytes().first(nlri_size(prefix.length)));
  }

  Expected<EncodedAdvertisement> encode_attributes(RouteFamily family,
                                                   const Advertisement& advertisement,
                                                   const SessionContext& session) const override {
    if (!session.agreed.metadata.contains(family)) {
      return fail("the peer does not take Edge Metadata");
    }
    auto encoded = ServiceRouteHandler::encode_attributes(family, advertisement, session);
    // RFC 8950, 4
    if (encoded && family == RouteFamily::kIpv4Unicast &&
        encoded->next_hop.family == Family::kIpv6 && !session.agreed.extended_next_hop) {
      return fail("the peer does not take IPv6 next hops for IPv4 routes");
    }
    return encoded;
  }

  void install(const Nlri& nlri, std::span<const RibEntry> entries, Model& model) const override {
    const Prefix& prefix = key(nlri);
    const std::vector<Report> reports = reports_of(entries);
    model.vrf(kDefaultTable).metrics.set(prefix, Origin::kBgp, reports);
    if (entries.empty() || model.vrf(kDefaultTable).metrics.is_metrics_route(prefix)) {
      return model.vrf(kDefaultTable).steering.erase(prefix, Origin::kBgp);
    }
    auto chosen = steering_of(entries);
    const auto is_instance = [](const Report& report) { return report->path.steers(); };
    if (std::ranges::any_of(reports, is_instance)) {
      chosen = std::make_shared<const Steering>(Steering{Origin::kBgp, chosen->paths, prefix});
    }
    model.vrf(kDefaultTable).steering.set(prefix, std::move(chosen));
  }

  const Prefix* steered_prefix(const Nlri& nlri) const override { return &key(nlri); }

 private:
  static const Prefix& key(const Nlri& nlri) { return std::get<Prefix>(nlri); }
};

}  // namespace

template <>
const FamilyHandler& handler_for<Prefix>() {
  static const UnicastHandler handler;
  return handler;
}

}  // namespace headway::bgp
