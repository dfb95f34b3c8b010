// Capture files, through libpcap. A file that cannot be opened gives a CaptureError.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

struct pcap;
struct pcap_dumper;

namespace headway {

struct CaptureError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Timestamp {
  std::int64_t seconds = 0;
  std::int64_t nanoseconds = 0;
};

/// Reads pcap and pcapng, of Ethernet, of bare IP, or as `tcpdump -i any` writes them.
class CaptureReader {
 public:
  explicit CaptureReader(const std::string& path);

  /// Gives the next packet as an Ethernet frame, with zeros for what the capture cut off. Nothing
  /// at the file's end, or where it is damaged.
  std::optional<Timestamp> next(std::vector<std::uint8_t>& frame);
  /// Empty unless it has met some.
  const std::string& damage() const { return damage_; }

 private:
  std::string path_;
  std::unique_ptr<pcap, void (*)(pcap*)> file_;
  std::string damage_;
};

/// Writes Ethernet frames as pcap, with nanoseconds.
class CaptureWriter {
 public:
  explicit CaptureWriter(const std::string& path);

  void write(Timestamp time, std::span<const std::uint8_t> frame);
  void flush();

 private:
  std::string path_;
  std::unique_ptr<pcap, void (*)(pcap*)> format_;
  std::unique_ptr<pcap_dumper, void (*)(pcap_dumper*)> file_;
};

}  // namespace headway
