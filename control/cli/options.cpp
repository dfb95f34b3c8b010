#include "cli/options.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "base/command_line.hpp"
#include "config/config.hpp"
#include "config/metric_keys.hpp"

namespace headway {
namespace {

using Examples = CommandLine::Examples;
using Option = CommandLine::Option;

constexpr const char* kTimeForms = "such as 2027-01-04T08:00:00.04Z, now or +2h";

/// One of headway's commands, while its options are being declared.
class Command {
 public:
  Command(CommandLine line, std::string path, ClientOptions& options)
      : line_(line), path_(std::move(path)), options_(options) {}

  Command add(const std::string& name, const std::string& help, const Examples& examples) const {
    const std::string path = path_.empty() ? name : path_ + "." + name;
    const auto choose = [&options = options_, path] {
      if (options.command.empty()) options.command = path;
    };
    return {line_.command(name, help, examples, choose), path, options_};
  }

  Command group(const std::string& name, const std::string& help, const Examples& examples) const {
    const Command made = add(name, help, examples);
    made.line_.require_command();
    return made;
  }

  /// An option that is passed on as the parameter `key`.
  const Command& option(const std::string& key, const std::string& type,
                        const std::string& help) const {
    declare(flag_for(key), key, type, help);
    return *this;
  }

  /// A positional argument that is passed on as the parameter `key`.
  Option argument(const std::string& key, const std::string& type, const std::string& help) const {
    return declare(key, key, type, help);
  }

  Option declare(const std::string& names, const std::string& key, const std::string& type,
                 const std::string& help) const {
    return line_.option(
        names, type, help,
        [&params = options_.params, key](const std::string& value) { params[key] = value; });
  }

  const Command& flag(const std::string& key, const std::string& help) const {
    line_.flag(flag_for(key), help, [&params = options_.params, key] { params[key] = "true"; });
    return *this;
  }

  Option file(const std::string& names, const std::string& help) const {
    return line_.option(names, "FILE", help, options_.file);
  }

  static std::string flag_for(std::string key) {
    std::ranges::replace(key, '_', '-');
    return key == "color" ? "--color,--colour" : "--" + key;
  }

  const CommandLine& line() const { return line_; }
  ClientOptions& options() const { return options_; }

 private:
  CommandLine line_;
  std::string path_;
  ClientOptions& options_;
};

const Command& add_policy_filter(const Command& command) {
  return command.option("color", "NUMBER", "Only this color")
      .option("endpoint", "ADDRESS", "Only this endpoint");
}

const Command& add_packet_filter(const Command& command) {
  command.argument("destination", "PREFIX", "Only packets to this address or prefix");
  return command.option("source", "PREFIX", "Only those from this address or prefix")
      .option("protocol", "PROTOCOL", "Only tcp, udp, sctp, icmp, icmpv6, or this number")
      .option("port", "NUMBER", "Only this destination port")
      .option("source_port", "NUMBER", "Only this source port")
      .option("dscp", "DSCP", "Only this DSCP, by number or name");
}

/// Written so that a NaN fails.
std::string check_interval(const std::string& text) {
  const double seconds = std::strtod(text.c_str(), nullptr);
  return seconds >= 0.05 && seconds <= 86'400 ? "" : "expected 0.05 to 86400 seconds";
}

void add_show(const Command& headway) {
  const Command show =
      headway.group("show", "Show the daemon's state",
                    {"headway show policies", "headway show counters --nonzero --watch"});
  const auto subject = [&](const std::string& name, const std::string& help,
                           const std::string& example) {
    const Command made = show.add(name, help, {"headway show " + name + " " + example});
    ClientOptions& options = made.options();
    const Option watch = made.line().flag("-w,--watch", "Show it again and again", options.watch);
    made.line()
        .option("--interval", "SECONDS", "The pause between two showings", options.interval)
        .check(check_interval)
        .show_default()
        .needs(watch);
    return made;
  };
  add_policy_filter(
      subject("policies", "Each policy's paths, and why each is or is not active", "--color 100"));
  const Command routes =
      subject("routes", "The steered prefixes and per-flow rules", "2001:db8:9::1");
  routes.argument("prefix", "PREFIX", "Only those in or around this address or prefix");
  add_policy_filter(routes).option("origin", "ORIGIN", "Only those from bgp, config or socket");
  subject("services", "Each service's instances, metrics and shares", "2001:db8:5e::1")
      .argument("service", "SERVICE", "Only the one with this name or address");
  add_packet_filter(subject("flows", "The flows that are tied to an instance",
                            "--source 2001:db8:1::/64 --port 443"))
      .option("service", "SERVICE", "Only those of the service with this name or address")
      .option("instance", "ADDRESS", "Only those on an instance with this endpoint, CSCI-ID or SID")
      .option("limit", "NUMBER", "Stop after this many; without --json, 1000");
  subject("sids", "The local SIDs and Binding SIDs", "--json");
  subject("ports", "Links, drivers and queues", "core").argument("name", "NAME", "Only this port");
  subject("bgp", "The peers, and what they have sent", "--watch");
  subject("counters", "Packets by port, event and reason for dropping", "--nonzero --watch")
      .flag("nonzero", "Only those above 0")
      .argument("name", "TEXT", "Only those with this in their name");
  subject("status", "Alarms, and the state on disk", "--json");
}

void add_inspection(const Command& headway) {
  ClientOptions& options = headway.options();
  const Command timeline = headway.add(
      "timeline", "Chart which path carries each policy, and which instances serve each service",
      {"headway timeline --to +7d --color 100",
       "headway timeline headend.toml --from 2027-01-04T00:00:00Z --svg monday.svg"});
  timeline.file("file,-c,--config", "Chart this file, and ask no daemon");
  timeline.option("from", "TIME", fmt::format("The start, {}; default: now", kTimeForms))
      .option("to", "TIME", "The end. An offset counts from the start; default: +24h");
  add_policy_filter(timeline).option("service", "SERVICE",
                                     "Only the service with this name or address");
  timeline.line().option("--svg", "FILE", "Draw a picture into this file, or - for standard output",
                         options.output);

  const Command explain =
      headway.add("explain", "Say what would happen to a packet, and why",
                  {"headway explain 2001:db8:9::1",
                   "headway explain 198.51.100.7 --protocol tcp --port 443 --at +6h"});
  explain.argument("destination", "ADDRESS", "Where the packet goes").required();
  explain.option("source", "ADDRESS", "Where it comes from; default: 2001:db8::1 or 192.0.2.1")
      .option("protocol", "PROTOCOL", "tcp, udp, sctp, icmp, icmpv6 or a number; default: udp")
      .option("port", "NUMBER", "Its destination port; default: 9")
      .option("source_port", "NUMBER", "Its source port; default: 49152")
      .option("dscp", "DSCP", "By number or name; default: 0")
      .option("on", "NAME", "The [[port]] on which it arrives; default: the first access port")
      .option("at", "TIME", fmt::format("When, {}", kTimeForms));

  add_packet_filter(headway.add("trace", "Follow the next packets through the stages",
                                {"headway trace 2001:db8:9::/48 -n 3"}))
      .option("on", "NAME", "Only those that arrive on this [[port]]")
      .declare("-n,--count", "count", "NUMBER", "How many packets; default: 10");

  const Command capture = headway.add("capture", "Write the next frames in and out as pcapng",
                                      {"headway capture 2001:db8:9::1 -o some.pcapng",
                                       "headway capture --on core -n 20 -o - | tshark -r -"});
  add_packet_filter(capture)
      .option("on", "NAME", "Only those on this [[port]]")
      .option("direction", "WORD", "Only those that come in, or go out")
      .declare("-n,--count", "count", "NUMBER", "How many frames; default: 1000");
  capture.line()
      .option("-o,--output", "FILE", "The file, or - for standard output", options.output)
      .required();

  headway
      .add("events", "Stream switches, peerings, alarms and reloads",
           {"headway events", "headway --json events -n 1"})
      .line()
      .count("-n,--count", "Stop after this many", options.count);
}

void add_metric_keys(const Command& command, bool only_identity) {
  for (const MetricKey& key : kMetricKeys) {
    if (only_identity && !key.identifies) continue;
    const std::string name(key.name);
    command.declare((name == "service" ? "service," : "") + Command::flag_for(name), name, "VALUE",
                    std::string(key.help));
  }
}

void add_changes(const Command& headway) {
  headway
      .add("reload", "Apply what has changed in the daemon's file, all or nothing",
           {"headway reload --dry-run", "headway reload"})
      .flag("dry_run", "Only print the difference");

  const Examples apply = {"headway policy apply maintenance.toml"};
  const Command policy =
      headway.group("policy", "Change the daemon's policies and steering, for good", apply);
  policy.add("apply", "Add or replace the [[policy]] and [[steer]] tables of a TOML file", apply)
      .file("file", "The file, or - for standard input")
      .required();
  policy
      .add("delete", "Take away what was applied for those tables",
           {"headway policy delete maintenance.toml"})
      .file("file", "The file, or - for standard input")
      .required();

  const Examples set = {"headway metric set 2001:db8:5e::1 --egress 2001:db8:e::a --available 80%"};
  const Command metric = headway.group("metric", "Give the daemon a site's compute metrics", set);
  add_metric_keys(metric.add("set", "Add or replace a report; what is left out is not kept", set),
                  false);
  add_metric_keys(metric.add("delete", "Take a report away",
                             {"headway metric delete 2001:db8:5e::1 --egress 2001:db8:e::a"}),
                  true);

  const Examples refresh = {"headway bgp refresh 2001:db8::100"};
  const Command bgp = headway.group("bgp", "Act on a BGP peer", refresh);
  bgp.add("refresh", "Ask it to send its routes again", refresh)
      .argument("peer", "ADDRESS", "The peer")
      .required();
  bgp.add("reset", "End its session, or let it back in after max_prefixes",
          {"headway bgp reset 2001:db8::100"})
      .argument("peer", "ADDRESS", "The peer")
      .required();
}

void add_file_commands(const Command& headway) {
  const Command check = headway.add("check", "Check a configuration file, without a daemon",
                                    {"headway check /etc/headway/headend.toml"});
  check.file("file", "The TOML file").required();
  check.line().flag("--announce", "Check it as a file for `headway announce`",
                    headway.options().check_as_announcement);
  headway
      .add("announce",
           "Advertise a file's policies and metrics over BGP; SIGHUP sends what has changed in it",
           {"headway announce controller.toml"})
      .file("file", "The TOML file")
      .required();
}

void declare_client_options(const CommandLine& line, ClientOptions& options) {
  line.require_command();
  line.option("-s,--socket", "PATH", "The daemon's control socket", options.socket).show_default();
  line.flag("--json", "Print JSON instead of tables", options.json);
  const Command headway(line, {}, options);
  add_show(headway);
  add_inspection(headway);
  add_changes(headway);
  add_file_commands(headway);
}

}  // namespace

tl::expected<ClientOptions, int> parse_client_options(int argc, char** argv) {
  const CommandLine::Program program{
      .name = "headway",
      .description =
          "Looks into and drives a running headwayd, checks its files, and plays its BGP peers.",
      .examples = {"headway show policies", "headway timeline --to +7d",
                   "headway explain 2001:db8:9::1 --at +6h", "headway reload --dry-run",
                   "headway explain --help"},
      .exit_codes = "0 success, 1 failure, 2 a wrong command line or file, 3 no daemon answers."};
  ClientOptions options;
  options.socket = kDefaultControlSocket;
  const auto declare = [&](const CommandLine& line) { declare_client_options(line, options); };
  return CommandLine::parse(program, argc, argv, declare).map([&] { return options; });
}

}  // namespace headway
