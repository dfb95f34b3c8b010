// JSON values as the cells of a table. This brings in the whole JSON library.
#pragma once

#include <array>
#include <charconv>
#include <nlohmann/json.hpp>

#include "api/rpc/json.hpp"
#include "base/text.hpp"
#include "base/time_text.hpp"

namespace headway {

inline std::string cell(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.empty()) return "-";
  if (!value.is_array()) return value.dump();
  std::vector<std::string> parts;
  for (const Json& element : value) parts.push_back(cell(element));
  return joined(parts, " ");
}

/// The cell of an object's field.
inline std::string cell(const Json& object, const char* key) { return cell(object.at(key)); }

inline std::string path_cell(const Json& path) {
  return path.at("name").is_null() ? "#" + cell(path, "discriminator") : cell(path, "name");
}

/// A packet's protocol, by name if it has one.
inline std::string protocol_cell(const Json& packet) {
  static const std::map<Json, std::string> kNames = {
      {1, "icmp"}, {6, "tcp"}, {17, "udp"}, {58, "icmpv6"}, {132, "sctp"}, {nullptr, "any"}};
  const auto name = kNames.find(packet.at("protocol"));
  return name != kNames.end() ? name->second : "protocol " + cell(packet, "protocol");
}

/// A packet's source or destination, with the port if there is one.
inline std::string end_cell(const Json& packet, const char* address, const char* port) {
  std::string text = cell(packet, address);
  if (packet.at(port).is_null()) return text;
  return (text.find(':') != std::string::npos ? "[" + text + "]:" : text + ":") +
         cell(packet, port);
}

/// The cell of a field that holds seconds, whole or not.
inline std::string duration_cell(const Json& object, const char* key) {
  const Json& seconds = object.at(key);
  if (!seconds.is_number_float()) return format_duration(from_seconds(seconds));
  // The shortest decimals that give this number are the ones that the daemon had.
  std::array<char, 32> text{};
  const auto [end, fault] =
      std::to_chars(text.begin(), text.end(), seconds.get<double>(), std::chars_format::fixed);
  const auto duration = parse_duration({text.begin(), end});
  return fault == std::errc{} && duration ? format_duration(*duration) : cell(seconds) + "s";
}

/// What the probes of a list have found.
inline std::string probe_cell(const Json& probe) {
  std::string text = fmt::format("{} probes {}", cell(probe, "mode"), cell(probe, "state"));
  if (!probe.at("round_trip").is_null()) {
    text += fmt::format(", round trip {:.2f} ms, jitter {:.2f} ms",
                        1000 * probe.at("round_trip").get<double>(),
                        1000 * probe.at("jitter").get<double>());
  }
  return text + fmt::format(", {} of {} lost", cell(probe, "lost"), cell(probe, "sent"));
}

}  // namespace headway
