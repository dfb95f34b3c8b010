#include "bgp/edge_metadata.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint16_t kCapability = 5;
constexpr std::uint16_t kAvailableResource = 6;
constexpr std::size_t kValueSize = 5;

constexpr std::uint8_t kPercentage = 0x80;
constexpr std::uint8_t kMetricType = 0x0f;

Expected<> read_metric(std::uint16_t type, Reader value, ComputeMetrics& metrics) {
  if (value.size() != kValueSize) return fail("its length is {}, not {}", value.size(), kValueSize);
  const std::uint8_t flags = value.u8();
  const std::uint32_t number = value.u32();
  // Only metric type 0, the normalised blend, is defined. Of repeats, the first counts.
  if ((flags & kMetricType) != 0) return {};
  if (type == kCapability) {
    if (!metrics.capability) metrics.capability = number;
    return {};
  }
  const bool is_percentage = (flags & kPercentage) != 0;
  if (is_percentage && number > 100) return fail("{} is not a percentage", number);
  if (!metrics.available) metrics.available = {number, is_percentage};
  return {};
}

}  // namespace

Expected<ComputeMetrics> decode_edge_metadata(ByteView attribute,
                                              std::vector<std::string>& voided) {
  if (attribute.empty()) return fail("it is empty");
  ComputeMetrics metrics;
  for (Reader reader(attribute); !reader.empty();) {
    const std::uint16_t type = reader.u16();
    const Reader value(reader.counted(1));
    if (reader.overrun()) return fail("sub-TLV {} runs past its end", type);
    if (type != kCapability && type != kAvailableResource) continue;
    if (const auto read = read_metric(type, value, metrics); !read) {
      voided.push_back(fmt::format("Edge Metadata sub-TLV {}: {}", type, read.error()));
    }
  }
  return metrics;
}

Bytes encode_edge_metadata(const ComputeMetrics& metrics) {
  Writer writer;
  if (metrics.capability) {
    writer.u16(kCapability).counted(1, Writer().u8(0).u32(*metrics.capability));
  }
  if (const auto& available = metrics.available) {
    writer.u16(kAvailableResource)
        .counted(1, Writer().u8(available->is_percentage ? kPercentage : 0).u32(available->value));
  }
  return writer.bytes();
}

}  // namespace headway::bgp
