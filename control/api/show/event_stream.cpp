#include "api/show/event_stream.hpp"

#include "api/rpc/json_values.hpp"
#include "api/show/views.hpp"
#include "predict/switch_monitor.hpp"

namespace headway {
namespace {

constexpr std::size_t kEventsKept = 4096;
constexpr std::array kCauses = {"schedule", "update", "probe"};

Json view_event(const char* kind, Instant time, const Json& fields) {
  Json event = {{"event", kind}, {"time", format_instant(time)}};
  event.update(fields);
  return event;
}

Json view_active_path(const std::optional<ActivePath>& active) {
  if (!active) return nullptr;
  Json view = view_path(active->candidate);
  view["segment_lists"] = Json::array();
  for (const std::size_t i : active->lists) {
    view["segment_lists"].push_back(active->candidate.path->lists[i].segments);
  }
  return view;
}

}  // namespace

struct EventStream::Log {
  explicit Log(const PolicyCompiler& policies)
      : switches(policies, [this](const Switch& found) {
          // A time that no schedule gave is a reading of the clock.
          const Instant time = found.time == now ? whole_seconds(now) : found.time;
          add(view_event("switch", time,
                         {{"color", found.policy.color},
                          {"endpoint", found.policy.endpoint},
                          {"cause", kCauses.at(static_cast<std::size_t>(found.cause))},
                          {"from", view_active_path(found.before)},
                          {"to", view_active_path(found.after)}}));
        }) {}

  void add(Json event) {
    latest.push_back(std::move(event));
    if (latest.size() <= kEventsKept) return;
    latest.pop_front();
    ++forgotten;
  }

  std::uint64_t end() const { return forgotten + latest.size(); }

  bool step(Instant time) { return switches.step(now = time); }

  Instant now;
  SwitchMonitor switches;
  std::deque<Json> latest;
  std::uint64_t forgotten = 0;
};

Feed EventStream::subscribe() {
  auto log = log_.lock();
  if (!log) log_ = log = std::make_shared<Log>(policies_);
  // Switches are looked for only as fast as the quickest reader takes them.
  return {"event", [&clock = clock_, log, position = log->end()]() mutable -> Json {
            const Instant now = clock.now().wall;
            if (position == log->end()) return log->step(now);
            if (position >= log->forgotten) return log->latest[position++ - log->forgotten];
            const std::uint64_t lost = log->forgotten - std::exchange(position, log->forgotten);
            return view_event("lost", whole_seconds(now), {{"count", lost}});
          }};
}

void EventStream::policy_changed(const PolicyKey& key) {
  if (const auto log = log_.lock()) log->switches.policy_changed(key);
}

void EventStream::probe_changed(const ProbeCompiler::Entry& probed, ProbeState state) {
  const auto log = log_.lock();
  if (!log) return;
  Json fields = {{"color", probed.policy.color},
                 {"endpoint", probed.policy.endpoint},
                 {"segments", probed.segments}};
  fields.update(view_probe(*probed.list.probe, state));
  add("probe", fields);
  // The other two states come with the edges of a window, which the monitor follows anyway.
  if (state != ProbeState::kIdle && state != ProbeState::kWaiting) {
    log->switches.probe_changed(probed.policy);
  }
}

void EventStream::peer_changed(const bgp::Peer& peer) {
  const bool is_up = peer.established() != nullptr;
  add("peer", {{"peer", peer.settings().address},
               {"state", is_up ? "up" : "down"},
               {"reason", is_up ? Json() : Json(peer.last_error())}});
}

void EventStream::alarm_changed(const std::string& name, const std::string& message) {
  add("alarm", {{"name", name},
                {"state", message.empty() ? "cleared" : "raised"},
                {"message", or_null(message)}});
}

void EventStream::reloaded(std::size_t changes) { add("reload", {{"changes", changes}}); }

void EventStream::add(const char* kind, const Json& fields) {
  if (const auto log = log_.lock()) {
    log->add(view_event(kind, whole_seconds(clock_.now().wall), fields));
  }
}

}  // namespace headway
