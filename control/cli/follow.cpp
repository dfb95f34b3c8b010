// The commands that run until interrupted: show --watch, trace, capture and events.
#include <charconv>
#include <chrono>
#include <thread>

#include "base/exit_codes.hpp"
#include "base/time_text.hpp"
#include "cli/cells.hpp"
#include "cli/client.hpp"
#include "cli/commands.hpp"
#include "cli/pcapng.hpp"
#include "cli/render.hpp"
#include "cli/terminal.hpp"

namespace headway {
namespace {

/// Computes packet rates from successive results of show.counters.
class Rates {
 public:
  Json update(const Json& result) {
    Json counts = result.at("events");
    counts.update(result.at("drops"));
    for (const Json& port : result.at("ports")) {
      for (const char* key : {"received", "sent"}) {
        counts[cell(port, "name") + " " + key] = port.at(key);
      }
    }
    const auto now = std::chrono::steady_clock::now();
    const std::chrono::duration<double> elapsed = now - std::exchange(time_, now);
    Json rates = Json::object();
    for (const auto& [name, count] : counts.items()) {
      if (!before_.is_null()) {
        rates[name] = (count.get<double>() - before_.value(name, 0.0)) / elapsed.count();
      }
    }
    before_ = std::move(counts);
    return rates;
  }

 private:
  Json before_;
  std::chrono::steady_clock::time_point time_;
};

std::string octets_of(std::string_view hex) {
  std::string octets;
  for (; hex.size() >= 2; hex.remove_prefix(2)) {
    std::uint8_t octet = 0;
    std::from_chars(hex.begin(), hex.begin() + 2, octet, 16);
    octets += static_cast<char>(octet);
  }
  return octets;
}

/// Gives `take` each record of a trace or a capture that has been started.
template <class Take>
int take_records(Connection& connection, const Json& started, Take take) {
  fmt::print(stderr, "waiting for {} packets; Ctrl-C stops\n", cell(started, "count"));
  bool has_warned = false;
  for (;;) {
    const Json record = connection.next_notification();
    const bool is_end = record.contains("end");
    if (record.at("missed") != 0 && (!std::exchange(has_warned, true) || is_end)) {
      fmt::print(stderr, "headway: {} matching packets came too fast, and are left out{}\n",
                 cell(record, "missed"), is_end ? "" : " so far");
    }
    if (is_end) return kExitSuccess;
    take(record);
  }
}

}  // namespace

int watch(const ClientOptions& options, const Json& params) {
  constexpr std::string_view kClearScreen = "\x1b[H\x1b[2J";
  const bool clears = Terminal::detect().is_terminal && !options.json;
  Connection connection(options.socket);
  Rates rates;
  for (;; std::this_thread::sleep_for(std::chrono::duration<double>(options.interval))) {
    Json result = connection.call(options.command, params);
    if (options.command == "show.counters" && !options.json) {
      Json latest = rates.update(result);
      result["rates"] = std::move(latest);
    }
    Output().write(fmt::format("{}{}{}", clears ? kClearScreen : "", result_text(options, result),
                               clears || options.json ? "" : "\n"));
  }
}

int follow_trace(const ClientOptions& options) {
  Connection connection(options.socket);
  return take_records(connection, connection.call("trace", options.params), [&](const Json& trace) {
    Output().write(options.json ? json_text(trace, -1) : render_packet_trace(trace) + "\n");
  });
}

int follow_capture(const ClientOptions& options) {
  if (options.output == "-" && Terminal::detect().is_terminal) {
    throw Failure(kExitBadInput,
                  "a capture is no text; name a file, or pipe it into `tshark -r -`");
  }
  Connection connection(options.socket);
  const Json started = connection.call("capture", options.params);
  const std::vector<std::string> ports = started.at("ports");
  const Output file(options.output);
  file.write(pcapng::header(ports));
  return take_records(connection, started, [&](const Json& record) {
    const auto port = std::ranges::find(ports, cell(record, "on")) - ports.begin();
    const Instant time = parse_instant(cell(record, "time")).value() +
                         Duration(record.at("nanoseconds").get<std::uint64_t>());
    file.write(
        pcapng::block({static_cast<std::uint32_t>(port), time, record.at("direction") == "out",
                       record.at("length"), octets_of(cell(record, "frame"))}));
  });
}

int follow_events(const ClientOptions& options) {
  Connection connection(options.socket);
  const Json started = connection.call("events", Json::object());
  fmt::print(stderr, "events from {} on; Ctrl-C stops\n", cell(started, "now"));
  for (std::uint64_t left = options.count; left > 0; --left) {
    const Json event = connection.next_notification();
    Output().write(options.json ? json_text(event, -1) : render_event(event));
  }
  return kExitSuccess;
}

}  // namespace headway
