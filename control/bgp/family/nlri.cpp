#include "bgp/family/nlri.hpp"

#include <utility>

#include "bgp/family/handler.hpp"

namespace headway::bgp {

RouteFamily family_of(const Nlri& nlri) { return handler_of(nlri).family_of(nlri); }

std::string describe(const Nlri& nlri) { return handler_of(nlri).describe(nlri); }

std::uint64_t hash_of(const Nlri& nlri) { return handler_of(nlri).hash(nlri); }

// A variant sorts by its index first, so the index takes the top bits.
std::uint64_t order_of(const Nlri& nlri) {
  constexpr int kIndexBits = 3;
  static_assert(std::variant_size_v<Nlri> <= 1U << kIndexBits);
  return std::uint64_t{nlri.index()} << (64 - kIndexBits) |
         handler_of(nlri).order(nlri) >> kIndexBits;
}

Expected<NlriField> decode_nlri(RouteFamily family, ByteView field, bool has_path_ids) {
  const Family addresses = info(family).addresses;
  const FamilyHandler& handler = handler_of(family);
  NlriField decoded;
  for (Reader reader(field); !reader.empty();) {
    const std::uint32_t path_id = has_path_ids ? reader.u32() : 0;  // RFC 7911, 3
    const std::uint8_t length = reader.u8();
    const ByteView value = reader.take(handler.nlri_size(length));
    if (reader.overrun()) return fail("an NLRI runs past the end of its field");
    if (const auto valid = handler.check_nlri_length(addresses, length); !valid) {
      return tl::unexpected(valid.error());
    }
    if (auto nlri = handler.decode_nlri(addresses, length, value)) {
      decoded.routes.push_back({*nlri, path_id});
    } else {
      decoded.skipped.push_back(std::move(nlri.error()));
    }
  }
  return decoded;
}

Bytes encode_nlri(const Nlri& nlri) { return handler_of(nlri).encode_nlri(nlri).bytes(); }

}  // namespace headway::bgp
