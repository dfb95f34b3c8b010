// The code that differs between SAFIs. Each has one handler, in its own file, for IPv4 and IPv6.
// A handler holds no state, and is only ever given the NLRIs and attributes of its own families.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <variant>

#include "bgp/family/advertisement.hpp"
#include "bgp/route/rib_entry.hpp"
#include "bgp/wire/attributes.hpp"

namespace headway {
struct Model;
}

namespace headway::bgp {

/// The part of an outgoing UPDATE that depends on the family.
struct EncodedAdvertisement {
  IpAddress next_hop;
  /// Whole path attributes, to follow ORIGIN, AS_PATH and LOCAL_PREF.
  Writer attributes;
};

/// Gives the entries that the RIB holds for an NLRI.
using RibLookup = std::function<std::span<const RibEntry>(const Nlri&)>;

class FamilyHandler {
 public:
  FamilyHandler(RouteFamily ipv4, RouteFamily ipv6) : ipv4_(ipv4), ipv6_(ipv6) {}
  virtual ~FamilyHandler() = default;

  bool handles(RouteFamily family) const { return family == ipv4_ || family == ipv6_; }
  RouteFamily family_of(const Nlri& nlri) const {
    return address_family(nlri) == Family::kIpv4 ? ipv4_ : ipv6_;
  }

  // The key.

  virtual Family address_family(const Nlri& nlri) const = 0;
  virtual std::string describe(const Nlri& nlri) const = 0;
  virtual std::uint64_t hash(const Nlri& nlri) const = 0;
  /// A number that never falls as keys rise, and that few keys share.
  virtual std::uint64_t order(const Nlri& nlri) const = 0;

  // The wire.

  /// The octets behind an NLRI's length octet, which normally counts bits (RFC 4760, 5).
  virtual std::size_t nlri_size(std::uint8_t length) const { return (length + 7U) / 8; }
  /// An error gives up the whole NLRI field (RFC 7606, 5.3).
  virtual Expected<> check_nlri_length(Family /*addresses*/, std::uint8_t /*length*/) const {
    return {};
  }
  /// An error skips only this NLRI.
  virtual Expected<Nlri> decode_nlri(Family addresses, std::uint8_t length,
                                     ByteView value) const = 0;
  /// The result begins with the length octet.
  virtual Writer encode_nlri(const Nlri& nlri) const = 0;
  /// Decodes the attributes that have a meaning only in this family. An error means
  /// treat-as-withdraw.
  virtual Expected<> decode_attributes(AttributeDecoder& /*decoder*/) const { return {}; }
  /// Fails if the session cannot carry the advertisement.
  virtual Expected<EncodedAdvertisement> encode_attributes(RouteFamily family,
                                                           const Advertisement& advertisement,
                                                           const SessionContext& session) const = 0;

  // The import, in the order of the calls.

  /// An error means that the UPDATE is well-formed, but its routes are not used.
  virtual Expected<> check_usable(const SessionContext& session,
                                  const Attributes& attributes) const = 0;
  /// Whether the routes are meant for another router, so that their rejection is of no interest.
  virtual bool is_for_another_router(const SessionContext& /*session*/,
                                     const Attributes& /*attributes*/) const {
    return false;
  }
  /// Judges routes by what they would replace. An error means treat-as-withdraw.
  virtual Expected<> check_against_rib(const SessionContext& /*session*/,
                                       const Attributes& /*attributes*/,
                                       std::span<const Announcement> /*routes*/,
                                       const RibLookup& /*held*/, Instant /*now*/) const {
    return {};
  }
  /// Whether the model has room for an NLRI that the RIB does not hold yet.
  virtual Expected<> check_room(const Nlri& /*nlri*/, const Model& /*model*/) const { return {}; }
  /// Makes what the routes of an UPDATE share; the caller fills in the members of the base. What
  /// decode_attributes() added to `attributes` may be moved out.
  virtual std::shared_ptr<RouteAttributes> make_attributes(const SessionContext& session,
                                                           Attributes& attributes,
                                                           const IpAddress& next_hop,
                                                           Instant now) const = 0;
  /// Writes into the model what the entries of an NLRI amount to. With none, it is withdrawn.
  virtual void install(const Nlri& nlri, std::span<const RibEntry> entries, Model& model) const = 0;

  /// The prefix whose steering install() changes, or null. It is prefetched ahead of an import.
  virtual const Prefix* steered_prefix(const Nlri& /*nlri*/) const { return nullptr; }

 private:
  RouteFamily ipv4_;
  RouteFamily ipv6_;
};

/// The handler of the families whose NLRI is a `Key`. Each is defined in its family's file.
template <class Key>
const FamilyHandler& handler_for();
template <>
const FamilyHandler& handler_for<Prefix>();
template <>
const FamilyHandler& handler_for<PolicyNlri>();
template <>
const FamilyHandler& handler_for<ResourceId>();

const FamilyHandler& handler_of(RouteFamily family);
inline const FamilyHandler& handler_of(const Nlri& nlri) {
  return std::visit(
      []<class Key>(const Key& /*key*/) -> const FamilyHandler& { return handler_for<Key>(); },
      nlri);
}

}  // namespace headway::bgp
