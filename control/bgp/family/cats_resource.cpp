// The NLRI of CATS sharing mode (draft-ll-idr-cats-bgp-extension-02, 5.2.3). Its routes steer
// nothing: they are metrics-only routes for a resource that several services share.
#include "bgp/family/service_route.hpp"
#include "headway/net/hash.hpp"
#include "model/model.hpp"

namespace headway::bgp {
namespace {

/// The draft does not say whether the NLRI's length counts octets or bits, so both are read.
constexpr std::uint8_t kResourceOctets = 6;
constexpr std::uint8_t kResourceBits = 48;

class ResourceHandler final : public ServiceRouteHandler {
 public:
  ResourceHandler() : ServiceRouteHandler(RouteFamily::kIpv4Resource, RouteFamily::kIpv6Resource) {}

  Family address_family(const Nlri& nlri) const override { return key(nlri).family; }
  std::string describe(const Nlri& nlri) const override { return to_string(key(nlri)); }
  std::uint64_t hash(const Nlri& nlri) const override {
    return mix(key(nlri).site, key(nlri).resource);
  }
  std::uint64_t order(const Nlri& nlri) const override {
    const ResourceId& id = key(nlri);
    return static_cast<std::uint64_t>(id.family) << 63 | std::uint64_t{id.site} << 47 |
           std::uint64_t{id.resource} << 15;
  }

  std::size_t nlri_size(std::uint8_t length) const override {
    return length == kResourceOctets ? length : ServiceRouteHandler::nlri_size(length);
  }

  Expected<> check_nlri_length(Family /*addresses*/, std::uint8_t length) const override {
    if (length == kResourceOctets || length == kResourceBits) return {};
    return fail("a resource NLRI has the length {}, not 6 or 48", length);
  }

  Expected<Nlri> decode_nlri(Family addresses, std::uint8_t /*length*/,
                             ByteView value) const override {
    Reader fields(value);
    const ResourceId id{addresses, fields.u16(), fields.u32()};
    if (id.resource == 0) return fail("a resource NLRI has the reserved ID 0");
    return id;
  }

  Writer encode_nlri(const Nlri& nlri) const override {
    return Writer().u8(kResourceBits).u16(key(nlri).site).u32(key(nlri).resource);
  }

  void install(const Nlri& nlri, std::span<const RibEntry> entries, Model& model) const override {
    model.vrf(kDefaultTable).metrics.set(key(nlri), Origin::kBgp, reports_of(entries));
  }

 private:
  static const ResourceId& key(const Nlri& nlri) { return std::get<ResourceId>(nlri); }
};

}  // namespace

template <>
const FamilyHandler& handler_for<ResourceId>() {
  static const ResourceHandler handler;
  return handler;
}

}  // namespace headway::bgp
