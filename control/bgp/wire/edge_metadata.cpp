#include "bgp/wire/edge_metadata.hpp"

#include "bgp/wire/fields.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint16_t kSitePreference = 1;
constexpr std::uint16_t kSiteAvailability = 2;
constexpr std::uint16_t kDelayPrediction = 3;
constexpr std::uint16_t kRawMeasurement = 4;
constexpr std::uint16_t kCapability = 5;
constexpr std::uint16_t kAvailableResource = 6;
constexpr std::uint16_t kAsScope = 7;

constexpr std::uint8_t kOnlyTies = 0x80;      // I
constexpr std::uint8_t kIsScore = 0x80;       // F
constexpr std::uint8_t kMilliseconds = 0x40;  // L
constexpr std::uint8_t kInBytes = 0x80;       // B
constexpr std::uint8_t kPercentage = 0x80;    // P
constexpr std::uint8_t kMetricType = 0x0f;
constexpr std::uint16_t kTrafficCounts = 1;

constexpr std::uint64_t kMicrosecondsPerSecond = 1'000'000;

Expected<> expect_percentage(std::uint64_t value) {
  if (value > 100) return fail("{} is not a percentage", value);
  return {};
}

/// Of repeats, the first counts.
template <class T>
Expected<> set_once(std::optional<T>& field, std::type_identity_t<T> value) {
  if (!field) field = value;
  return {};
}

Expected<> read_preference(Reader value, Metadata& metadata) {
  value.skip(1);
  const std::uint32_t preference = value.u32();
  if (preference == 0) return fail("a preference of 0 is reserved");
  return set_once(metadata.preference, preference);
}

Expected<> read_site(Reader value, Metadata& metadata) {
  const std::uint8_t flags = value.u8();
  const std::uint16_t site = value.u16();
  if ((flags & kOnlyTies) != 0) return set_once(metadata.site, site);
  const std::uint16_t percent = value.u16();
  return expect_percentage(percent).map([&] { metadata.site_availability.emplace(site, percent); });
}

// The draft contradicts itself on the format of a time, so the length decides.
Expected<> read_delay(Reader value, Metadata& metadata) {
  const std::uint8_t flags = value.u8();
  const std::size_t size = value.size();
  const std::uint64_t number = value.number(size);
  if ((flags & kIsScore) != 0) {
    if (number > 100) return fail("a delay score of {} is above 100", number);
    return set_once(metadata.delay, {true, number});
  }
  if (size == 4 && (flags & kMilliseconds) != 0) {
    return set_once(metadata.delay, {false, number * 1000});
  }
  // NTP's formats: half of the bits are a binary fraction of a second.
  const std::size_t fraction_bits = 4 * size;
  const __uint128_t scaled =
      __uint128_t{number} * kMicrosecondsPerSecond + (1U << (fraction_bits - 1));
  return set_once(metadata.delay, {false, static_cast<std::uint64_t>(scaled >> fraction_bits)});
}

Expected<> read_raw(Reader value, Metadata& metadata) {
  std::vector<RawMeasurement> counts;
  value.skip(1);
  while (!value.empty()) {
    const std::uint16_t type = value.u16();
    Reader inner(value.counted(1));
    if (type != kTrafficCounts || value.overrun()) continue;
    if (auto valid = expect_length(inner, {13}); !valid) return valid;
    counts.push_back(
        {(inner.u8() & kInBytes) != 0, from_seconds(inner.u32()), inner.u32(), inner.u32()});
  }
  if (value.overrun()) return fail("its lengths do not add up");
  if (metadata.raw.empty()) metadata.raw = std::move(counts);
  return {};
}

Expected<> read_measure(Measure::Kind kind, Reader value, Metadata& metadata) {
  const std::uint8_t flags = value.u8();
  const Measure measure{
      .kind = kind,
      .value = value.u32(),
      .is_percentage = kind == Measure::Kind::kAvailable && (flags & kPercentage) != 0,
      .metric_type = static_cast<std::uint8_t>(flags & kMetricType),
      .resource = value.u32()};
  return expect_percentage(measure.is_percentage ? measure.value : 0).map([&] {
    if (metadata.find(kind, measure.metric_type) == nullptr) metadata.measures.push_back(measure);
  });
}

Expected<> read_scope(Reader value, Metadata& metadata) {
  value.skip(1);
  return set_once(metadata.as_scope, value.u32());
}

Expected<> read_metadata_sub_tlv(std::uint16_t type, Reader value, Metadata& metadata) {
  const auto with_length = [&](std::initializer_list<std::size_t> lengths, auto read) {
    return expect_length(value, lengths).and_then([&] { return read(value, metadata); });
  };
  switch (type) {
    case kSitePreference: return with_length({5}, read_preference);
    case kSiteAvailability: return with_length({5}, read_site);
    case kDelayPrediction: return with_length({5, 9}, read_delay);
    case kRawMeasurement: return read_raw(value, metadata);
    case kCapability:
      return with_length({5, 9}, std::bind_front(read_measure, Measure::Kind::kCapability));
    case kAvailableResource:
      return with_length({5, 9}, std::bind_front(read_measure, Measure::Kind::kAvailable));
    // Its length is 5 by the draft's figure, and 6 by its prose.
    case kAsScope: return with_length({5, 6}, read_scope);
    default: return {};
  }
}

Writer encode_delay(const Delay& delay) {
  if (delay.is_score) return Writer().u8(kIsScore).u32(delay.value);
  if (delay.value % 1000 == 0) return Writer().u8(kMilliseconds).u32(delay.value / 1000);
  return Writer().u8(0).u64(
      static_cast<std::uint64_t>((__uint128_t{delay.value} << 32) / kMicrosecondsPerSecond));
}

}  // namespace

Expected<Metadata> decode_edge_metadata(ByteView attribute, std::vector<std::string>& voided) {
  if (attribute.empty()) return fail("it is empty");
  Metadata metadata;
  for (Reader reader(attribute); !reader.empty();) {
    const std::uint16_t type = reader.u16();
    const Reader value(reader.counted(1));
    if (reader.overrun()) return fail("sub-TLV {} runs past its end", type);
    if (const auto read = read_metadata_sub_tlv(type, value, metadata); !read) {
      voided.push_back(fmt::format("Edge Metadata sub-TLV {}: {}", type, read.error()));
    }
  }
  return metadata;
}

Bytes encode_edge_metadata(const Metadata& metadata) {
  Writer writer;
  const auto add = [&](std::uint16_t type, ByteView value) { writer.u16(type).counted(1, value); };
  if (metadata.preference) add(kSitePreference, Writer().u8(0).u32(*metadata.preference));
  if (metadata.site) add(kSiteAvailability, Writer().u8(kOnlyTies).u16(*metadata.site).u16(0));
  for (const auto& [site, percent] : metadata.site_availability) {
    add(kSiteAvailability, Writer().u8(0).u16(site).u16(percent));
  }
  if (metadata.delay) add(kDelayPrediction, encode_delay(*metadata.delay));
  for (const auto& [in_bytes, period, to_service, from_service] : metadata.raw) {
    const Writer counts = Writer()
                              .u8(in_bytes ? kInBytes : 0)
                              .u32(to_seconds(period))
                              .u32(to_service)
                              .u32(from_service);
    add(kRawMeasurement, Writer().u8(0).u16(kTrafficCounts).counted(1, counts));
  }
  for (const Measure& measure : metadata.measures) {
    Writer value;
    value.u8(measure.metric_type | (measure.is_percentage ? kPercentage : 0)).u32(measure.value);
    if (measure.resource != 0) value.u32(measure.resource);
    add(measure.kind == Measure::Kind::kCapability ? kCapability : kAvailableResource, value);
  }
  if (metadata.as_scope) add(kAsScope, Writer().u8(0).u32(*metadata.as_scope));
  return writer.bytes();
}

}  // namespace headway::bgp
