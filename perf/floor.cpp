#include "floor.hpp"

#include <x86intrin.h>

#include "cpu/compiled_for.hpp"
#include "packet/frame.hpp"
#include "support/packets.hpp"

namespace headway::perf {
namespace {

constexpr std::uint16_t kAdded = 96;
constexpr std::size_t kAll = sizeof(EthernetHeader) + kAdded;
constexpr std::size_t kAddresses = sizeof(EthernetHeader) + offsetof(Ipv6Header, source);
/// The second half of the destination's /64, which the workloads fill with the policy's number.
constexpr std::size_t kNumber = kAddresses + 20;

std::uint32_t crc_of_flow(const std::uint8_t* frame) {
  std::uint64_t crc = view<Ipv6Header>(frame + sizeof(EthernetHeader)).next_header;
#pragma GCC unroll 4
  for (std::size_t at = 0; at < 32; at += 8) {
    crc = _mm_crc32_u64(crc, load<std::uint64_t>(frame + kAddresses + at));
  }
  return _mm_crc32_u32(static_cast<std::uint32_t>(crc),
                       load<std::uint32_t>(frame + kAddresses + 32));
}

}  // namespace

Floor::Floor(std::size_t policies) : rows_(policies) {
  for (std::size_t i = 0; i < policies; ++i) {
    rows_[i].number = i;
    rows_[i].expiry = UINT64_MAX;
    view<Ipv6Header>(&rows_[i].headers[sizeof(EthernetHeader)]).next_header = kProtocolRouting;
  }
}

void Floor::process(Burst& burst) {
  static const Instructions kWidest = choose_instructions();
  compiled_for(kWidest, [buffers = reinterpret_cast<test::Buffer*>(burst.buffers[0]),
                         rows = std::span<Row>(rows_)](auto vectors) {
    const std::uint64_t now = __rdtsc();
    std::array<const Row*, kBurstSize> found;
    std::array<std::uint32_t, kBurstSize> labels;
    for (std::size_t i = 0; i < kBurstSize; ++i) {
      const std::uint8_t* frame = frame_of(*buffers[i].mbuf()).data();
      labels[i] = crc_of_flow(frame);
      found[i] = &rows[load<std::uint32_t>(frame + kNumber) & (rows.size() - 1)];
      __builtin_prefetch(found[i]);
      __builtin_prefetch(&found[i]->expiry);
    }
    for (std::size_t i = 0; i < kBurstSize; ++i) {
      rte_mbuf& buffer = *buffers[i].mbuf();
      const auto frame = frame_of(buffer);
      const Row& row = *found[i];
      if (row.number != load<std::uint64_t>(&frame[kNumber]) || now >= row.expiry) return;
      --view<Ipv6Header>(&frame[sizeof(EthernetHeader)]).hop_limit;
      buffer.data_off -= kAdded;
      buffer.data_len += kAdded;
      buffer.pkt_len += kAdded;
      std::uint8_t* out = frame.data() - kAdded;
      vectors.copy_block(out, row.headers.data());
      vectors.copy_block(out + kAll - kBlock, &row.headers[kAll - kBlock]);
      auto& outer = view<Ipv6Header>(out + sizeof(EthernetHeader));
      outer.version_class_label = Ipv6Header::first_word(0, labels[i] & Ipv6Header::kFlowLabelMask);
      outer.payload_length = Be16{static_cast<std::uint16_t>(
          frame.size() + kAdded - sizeof(EthernetHeader) - sizeof outer)};
    }
  });
}

}  // namespace headway::perf
