#include "model/headend.hpp"

namespace headway {
namespace {

constexpr std::uint16_t kEndWithNextCsid = 43;
constexpr std::uint16_t kOpaqueBehavior = 0xffff;

/// End, End.X, End.T and End.B6.Encaps with NEXT-CSID, in IANA's registry of behaviors.
bool has_next_csid(std::uint16_t behavior) {
  return (behavior >= 43 && behavior <= 50) || (behavior >= 52 && behavior <= 59) ||
         (behavior >= 85 && behavior <= 94);
}

/// The forms of End.DX6 to End.DT46 whose argument is only the rest of a container.
bool is_last_csid(std::uint16_t behavior) { return behavior >= 60 && behavior <= 64; }

}  // namespace

std::optional<SidStructure> Headend::structure_of(const Ipv6Address& sid) const {
  std::optional<SidStructure> structure;
  formats.find_covering(Prefix::host(IpAddress::of(sid)), [&](const SidFormat& format) {
    const unsigned known = format.block + format.node + format.function;
    unsigned length = known;
    while (bits_after(to_bits(sid), length) != 0) length = std::min(length + format.node, 128U);
    // A SID that is longer than its format has a function of which nothing is known.
    const bool shifts = format.next_csid && length == known;
    structure = {shifts ? kEndWithNextCsid : kOpaqueBehavior, format.block, format.node,
                 static_cast<std::uint8_t>(length - format.block - format.node),
                 static_cast<std::uint8_t>(shifts ? 128 - length : 0)};
    return true;
  });
  return structure;
}

// RFC 9800, 6.1 and 6.2
Segment Headend::segment(const Ipv6Address& sid, std::optional<SidStructure> signaled) const {
  const auto structure = signaled ? signaled : structure_of(sid);
  if (!structure || structure->block == 0 || structure->bits() > 128) return {sid};
  const auto [behavior, block, node, function, argument] = *structure;
  const AddressBits bits = to_bits(sid);
  const bool has_argument = bits_after(bits, block + node + function) != 0;
  if (has_next_csid(behavior) && structure->bits() != 128) return {sid};

  const bool shifts = has_next_csid(behavior) && !has_argument;
  const bool drops_argument = shifts || (is_last_csid(behavior) && !has_argument);
  const auto length = static_cast<std::uint8_t>(node + function + (drops_argument ? 0 : argument));
  // Zeros would read as the end of the container.
  if (bits_after(bits, block) == 0 || bits_after(bits, block + length) != 0) return {sid};
  return {sid, block, length, shifts};
}

std::optional<Segment> Headend::last_segment(const RoutePath& path) const {
  if (!path.service_sid) return std::nullopt;
  return segment(*path.service_sid, path.structure);
}

}  // namespace headway
