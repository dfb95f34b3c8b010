#include "daemon/reloader.hpp"

#include <algorithm>
#include <filesystem>
#include <ranges>
#include <utility>

#include "api/edit/commit.hpp"
#include "api/rpc/json_values.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"

namespace headway {
namespace {

constexpr const char* kReloadAlarm = "reload_failed";
constexpr std::size_t kChangesLogged = 20;

JsonText view_changes(const std::shared_ptr<const std::vector<Change>>& changes, bool dry_run) {
  const auto count = std::ranges::count(*changes, Change::Needs::kRestart, &Change::needs);
  return {{{"applied", !dry_run}, {"needs_restart", count != 0}},
          "changes",
          [changes, position = std::size_t{0}]() mutable -> Json {
            if (position == changes->size()) return nullptr;
            const Change& change = (*changes)[position++];
            return {{"action", change.action},
                    {"what", change.what},
                    {"which", or_null(change.which)},
                    {"resets_session", change.needs == Change::Needs::kSessionReset},
                    {"needs_restart", change.needs == Change::Needs::kRestart}};
          }};
}

}  // namespace

Reloader::Reloader(EventLoop& loop, std::string path, Config& running, Alarms& alarms, Steps steps)
    : loop_(loop),
      path_(std::move(path)),
      running_(running),
      alarms_(alarms),
      steps_(std::move(steps)) {}

void Reloader::reload() {
  next_.applies = true;
  start_read_if_due();
}

void Reloader::reload(bool dry_run, RpcDispatcher::Respond respond) {
  next_.applies |= !dry_run;
  next_.callers.push_back({dry_run, std::move(respond)});
  start_read_if_due();
}

void Reloader::start_read_if_due() {
  if (is_reading_ || (!next_.applies && next_.callers.empty())) return;
  is_reading_ = true;
  current_ = std::exchange(next_, {});
  reader_ = std::jthread([this] { loop_.post([this, result = read()] { finish(result); }); });
}

Reloader::Result Reloader::read() const {
  std::error_code ignored;  // reading reports it
  if (std::filesystem::is_other(path_, ignored)) {
    return tl::unexpected(ConfigErrors{path_ + ": only a regular file can be read again"});
  }
  try {
    return load_config(path_, headend_file(bgp::kWireRules)).map([this](Config wanted) {
      return std::make_shared<Reading>(running_, std::move(wanted));
    });
  } catch (const std::bad_alloc&) {
    return tl::unexpected(ConfigErrors{path_ + ": there is not enough memory to read it"});
  }
}

void Reloader::finish(const Result& result) {
  const Batch batch = std::exchange(current_, {});
  const ConfigErrors dry_run_errors = check(result);
  const ConfigErrors errors =
      batch.applies && dry_run_errors.empty() ? apply(**result) : dry_run_errors;
  if (batch.applies && !errors.empty()) {
    for (const std::string& error : errors) log::error("{}", error);
    alarms_.raise(kReloadAlarm, "the configuration that runs is not the file's: " + errors.front());
  }
  // The next read compares with `running_`, so it must not start before this point.
  is_reading_ = false;
  start_read_if_due();

  const auto changes = std::make_shared<std::vector<Change>>();
  if (result) *changes = std::move((*result)->difference.changes);
  for (const auto& [dry_run, respond] : batch.callers) {
    if (const ConfigErrors& reasons = dry_run ? dry_run_errors : errors; reasons.empty()) {
      respond(view_changes(changes, dry_run));
    } else {
      respond(refusal(reasons));
    }
  }
}

ConfigErrors Reloader::check(const Result& result) const {
  if (!result) return result.error();
  if (const auto fits = steps_.check((*result)->config); !fits) {
    return {path_ + ": " + fits.error()};
  }
  return {};
}

ConfigErrors Reloader::apply(Reading& reading) {
  const std::vector<Change>& changes = reading.difference.changes;
  ConfigErrors errors;
  for (const Change& change : changes) {
    if (change.needs != Change::Needs::kRestart) continue;
    errors.push_back(fmt::format("{}: it takes a restart to {}", path_, change));
  }
  if (!errors.empty()) return errors;
  if (const auto done = steps_.apply(reading.config, reading.difference); !done) {
    return {path_ + ": " + done.error()};
  }
  running_ = std::move(reading.config);
  for (const Change& change : changes | std::views::take(kChangesLogged)) log::info("{}", change);
  for (const std::string& warning : find_warnings(running_)) log::warn("{}", warning);
  log::info("{} is reloaded: changes {}", path_, changes.size());
  alarms_.clear(kReloadAlarm);
  return {};
}

}  // namespace headway
