#include "bgp/family/advertisement.hpp"

#include "bgp/wire/edge_metadata.hpp"
#include "bgp/wire/sr_policy_tlv.hpp"
#include "headway/net/hash.hpp"

namespace headway::bgp {
namespace {

std::uint64_t hash_octets(ByteView octets) {
  std::uint64_t hash = 0;
  for (const std::uint8_t octet : octets) hash = mix(hash + 1, octet);
  return hash;
}

std::optional<std::uint64_t> hash_content(const PathAdvertisement& content) {
  // A headend refuses a whole UPDATE if one of its routes has a running schedule that the headend
  // does not hold yet. A new path must not take the held ones down with it.
  if (!content.path.all_schedules().empty()) return std::nullopt;
  return hash_octets(
      Writer()
          .append(content.route_target.value_or(IpAddress{}).octets)
          .append(encode_sr_policy(content.path, {}, ScheduleFormat::k10).value_or(Bytes{})));
}

std::optional<std::uint64_t> hash_content(const MetricAdvertisement& content) {
  Writer fields;
  fields.append(content.path.endpoint.octets).append(encode_edge_metadata(content.metadata));
  fields.append(content.path.service_sid.value_or(Ipv6Address{}).octets);
  for (const Color& color : content.path.colors) fields.u32(color.value);
  return hash_octets(fields);
}

}  // namespace

std::optional<std::uint64_t> packing_hash(const Advertisement& advertisement) {
  return std::visit([](const auto& content) { return hash_content(content); }, advertisement);
}

bool is_sent_last(const Advertisement& advertisement) {
  const auto* metric = std::get_if<MetricAdvertisement>(&advertisement);
  return metric != nullptr && metric->is_metrics_route;
}

}  // namespace headway::bgp
