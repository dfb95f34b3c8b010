#include "api/rpc/json_values.hpp"
#include "api/show/methods.hpp"
#include "api/show/views.hpp"
#include "config/reader/values.hpp"

namespace headway {
namespace {

// What `explain` takes for what it is not told. The addresses are for documentation (RFC 5737; RFC
// 3849), and the port is that of discard.
constexpr IpAddress kSomeIpv4Host{Family::kIpv4, {192, 0, 2, 1}};
constexpr IpAddress kSomeIpv6Host{Family::kIpv6,
                                  {0x20, 1, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
constexpr std::uint16_t kSomeSourcePort = 49'152;
constexpr std::uint16_t kSomePort = 9;

PacketKey read_packet(Section& section) {
  const PacketFilter given = read_packet_filter(section);
  for (const auto& [key, prefix] :
       {std::pair("destination", given.destination), std::pair("source", given.source)}) {
    if (prefix && *prefix != Prefix::host(prefix->address)) {
      section.error(key, "expected one address, and not a prefix");
    }
  }
  const IpAddress destination = given.destination.value_or(Prefix{}).address;
  const IpAddress host = destination.family == Family::kIpv4 ? kSomeIpv4Host : kSomeIpv6Host;
  return {given.source.value_or(Prefix::host(host)).address,
          destination,
          given.protocol.value_or(kProtocolUdp),
          given.dscp.value_or(0),
          given.source_port.value_or(kSomeSourcePort),
          given.port.value_or(kSomePort)};
}

void explain(const ShowContext& context, Inspector& inspector, const RpcDispatcher::Params& params,
             const RpcDispatcher::Respond& respond) {
  const auto& ports = context.config.dataplane.ports;
  const Now now = context.clock.now();
  Now at = now;
  PacketKey packet;
  PortIndex port = 0;
  const auto read = [&](Section& section) {
    packet = read_packet(section);
    port = read_port_name(section, "on", ports).value_or(first_access_port(ports));
    section.optional("at", at.wall,
                     [&](std::string_view text) { return parse_moment(text, now.wall, now.wall); });
  };
  if (!read_parameters(params, respond, read)) return;
  const bool is_now = at.wall == now.wall || at.wall == whole_seconds(now.wall);
  const PacketTrace trace = inspector.explain(packet, port, at, !is_now);
  Json view = view_packet_trace(trace, context, is_now ? at.wall : Moment::foreseen(at.wall), true);
  // The time shows a fraction only if the caller asked for one.
  if (has_fraction(at.wall - now.wall)) view["time"] = format_instant(at.wall);
  respond(JsonText(view));
}

std::string to_hex(std::span<const std::uint8_t> octets) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const std::uint8_t octet : octets) text.append({kDigits[octet >> 4], kDigits[octet & 15]});
  return text;
}

Json view_record(const PacketTrace& trace, const ShowContext& context) {
  return view_packet_trace(trace, context, trace.time, false);
}

Json view_record(const CapturedFrame& frame, const ShowContext& context) {
  const std::size_t size = std::min<std::size_t>(frame.length, frame.octets.size());
  return {{"time", format_instant(whole_seconds(frame.time))},
          {"on", context.ports.at(frame.port).name},
          {"direction", frame.is_outgoing ? "out" : "in"},
          {"length", frame.length},
          {"frame", to_hex(std::span(frame.octets).first(size))}};
}

/// The records, and then one notification that says how many were missed.
template <class Record>
NextItem follow(std::shared_ptr<TraceSession<Record>> session, std::uint64_t count,
                const ShowContext& context) {
  return [session = std::move(session), count, &context]() mutable -> Json {
    if (!session) return nullptr;
    if (count == 0) return {{"end", true}, {"missed", std::exchange(session, nullptr)->missed()}};
    Record record;
    if (!session->take(record)) return false;
    --count;
    Json view = view_record(record, context);
    view["nanoseconds"] =
        std::chrono::nanoseconds(record.time - whole_seconds(record.time)).count();
    view["missed"] = session->missed();
    return view;
  };
}

/// `keys` are its parameters beyond those of any session. `start` makes the session for a request.
template <class Start>
void add_session_method(RpcDispatcher& methods, const std::string& name,
                        std::vector<std::string> keys, std::uint64_t default_count,
                        const ShowContext& context, Start start) {
  const auto method = [=, &context](const auto& params, const auto& respond) {
    TraceRequest request{.count = default_count};
    const auto read = [&](Section& section) {
      request.filter = read_packet_filter(section);
      request.port = read_port_name(section, "on", context.config.dataplane.ports);
      section.optional("count", request.count, number<std::uint32_t>(1));
      section.optional("direction", request.is_outgoing,
                       one_of<bool>({{"in", false}, {"out", true}}));
    };
    if (!read_parameters(params, respond, read)) return;
    auto session = start(request);
    if (!session) {
      return respond(tl::unexpected(
          RpcError{RpcError::kFailed,
                   fmt::format("{} traces and captures are running, which is the most",
                               Inspector::kMaxSessions),
                   {}}));
    }
    Json names = Json::array();
    for (const PortInfo& port : context.ports) names.push_back(port.name);
    JsonText reply({{"count", request.count}, {"ports", std::move(names)}});
    reply.follow_with({name, follow(std::move(session), request.count, context)});
    respond(std::move(reply));
  };  // NOLINT(clang-analyzer-cplusplus.NewDeleteLeaks): the reply owns the function.
  keys.insert(keys.end(),
              {"destination", "source", "protocol", "dscp", "port", "source_port", "on", "count"});
  methods.add(name, {{}, std::move(keys)}, method);
}

}  // namespace

void add_inspection_methods(RpcDispatcher& methods, const ShowContext& context,
                            Inspector& inspector, EventStream& events) {
  methods.add("explain",
              {{"destination"}, {"source", "protocol", "dscp", "port", "source_port", "on", "at"}},
              std::bind_front(explain, std::cref(context), std::ref(inspector)));
  add_session_method(methods, "trace", {}, 10, context,
                     std::bind_front(&Inspector::trace, &inspector));
  add_session_method(methods, "capture", {"direction"}, 1000, context,
                     std::bind_front(&Inspector::capture, &inspector));
  methods.add("events", {}, [&context, &events](const auto&, const auto& respond) {
    JsonText reply({{"now", format_instant(whole_seconds(context.clock.now().wall))},
                    {"alarms", view_alarms(context.alarms)}});
    reply.follow_with(events.subscribe());
    respond(std::move(reply));
  });
}

}  // namespace headway
