#include "replay/capture_file.hpp"

#include <pcap/pcap.h>
#include <pcap/sll.h>

#include <array>
#include <system_error>

#include "packet/layers.hpp"

namespace headway {
namespace {

/// libpcap's own limit. It also bounds what a damaged length makes us pad.
constexpr std::size_t kLongestFrame = 262'144;

/// What a link type has in front of its IP packets, and where in that their EtherType is.
struct LinkHeader {
  std::size_t size = 0;
  std::optional<std::size_t> type_at;
};

std::optional<LinkHeader> link_header(int link_type) {
  switch (link_type) {
    case DLT_LINUX_SLL: return LinkHeader{SLL_HDR_LEN, offsetof(sll_header, sll_protocol)};
    case DLT_LINUX_SLL2: return LinkHeader{SLL2_HDR_LEN, offsetof(sll2_header, sll2_protocol)};
    case DLT_RAW:
    case DLT_IPV4:
    case DLT_IPV6: return LinkHeader{};
    default: return std::nullopt;
  }
}

void put_in_ethernet(const LinkHeader& link, std::vector<std::uint8_t>& frame) {
  if (frame.size() <= link.size) return frame.clear();
  const Be16 by_version = frame[link.size] >> 4 == 4 ? kEtherTypeIpv4 : kEtherTypeIpv6;
  const EthernetHeader ethernet{
      {}, {}, link.type_at ? load<Be16>(&frame[*link.type_at]) : by_version};
  const auto octets = std::bit_cast<std::array<std::uint8_t, sizeof ethernet>>(ethernet);
  frame.erase(frame.begin(), frame.begin() + static_cast<std::ptrdiff_t>(link.size));
  frame.insert(frame.begin(), octets.begin(), octets.end());
}

}  // namespace

CaptureReader::CaptureReader(const std::string& path) : path_(path), file_(nullptr, pcap_close) {
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  file_.reset(pcap_open_offline_with_tstamp_precision(path.c_str(), PCAP_TSTAMP_PRECISION_NANO,
                                                      error.data()));
  if (!file_) {
    const std::string text = error.data();
    throw CaptureError("cannot read " + (text.starts_with(path) ? text : path + ": " + text));
  }
  if (const int type = pcap_datalink(file_.get()); type != DLT_EN10MB && !link_header(type)) {
    throw CaptureError(path + " holds " + pcap_datalink_val_to_description_or_dlt(type) +
                       "; expected Ethernet, raw IP or a Linux cooked capture");
  }
}

std::optional<Timestamp> CaptureReader::next(std::vector<std::uint8_t>& frame) {
  pcap_pkthdr* header = nullptr;
  const std::uint8_t* octets = nullptr;
  const int result = pcap_next_ex(file_.get(), &header, &octets);
  if (result == PCAP_ERROR) {
    damage_ = "cannot read all of " + path_ + ": " + pcap_geterr(file_.get());
  }
  if (result != 1) return std::nullopt;
  frame.assign(octets, octets + header->caplen);
  frame.resize(std::max(frame.size(), std::min<std::size_t>(header->len, kLongestFrame)));
  if (const auto link = link_header(pcap_datalink(file_.get()))) put_in_ethernet(*link, frame);
  // libpcap takes a pcap file's 32 bits for signed, which would end time in 2038.
  const std::int64_t seconds = header->ts.tv_sec;
  return Timestamp{seconds < 0 ? static_cast<std::uint32_t>(seconds) : seconds, header->ts.tv_usec};
}

CaptureWriter::CaptureWriter(const std::string& path)
    : path_(path),
      format_(pcap_open_dead_with_tstamp_precision(DLT_EN10MB, kLongestFrame,
                                                   PCAP_TSTAMP_PRECISION_NANO),
              pcap_close),
      file_(pcap_dump_open(format_.get(), path.c_str()), pcap_dump_close) {
  if (!file_) throw CaptureError(std::string("cannot write ") + pcap_geterr(format_.get()));
}

void CaptureWriter::write(Timestamp time, std::span<const std::uint8_t> frame) {
  const auto size = static_cast<std::uint32_t>(frame.size());
  const pcap_pkthdr header{{time.seconds, time.nanoseconds}, size, size};
  pcap_dump(reinterpret_cast<std::uint8_t*>(file_.get()), &header, frame.data());
}

void CaptureWriter::flush() {
  if (pcap_dump_flush(file_.get()) != 0 || std::ferror(pcap_dump_file(file_.get())) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path_);
  }
}

}  // namespace headway
