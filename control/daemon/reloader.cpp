#include "daemon/reloader.hpp"

#include <filesystem>
#include <ranges>

#include "api/edit/commit.hpp"
#include "api/rpc/json_values.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"

namespace headway {
namespace {

constexpr const char* kReloadAlarm = "reload_failed";
constexpr std::size_t kChangesLogged = 20;

JsonText view_changes(std::vector<Change> changes, bool dry_run) {
  const auto count = std::ranges::count(changes, Change::Needs::kRestart, &Change::needs);
  const auto all = std::make_shared<std::vector<Change>>(std::move(changes));
  return {{{"applied", !dry_run}, {"needs_restart", count != 0}},
          "changes",
          [all, position = std::size_t{0}]() mutable -> Json {
            if (position == all->size()) return nullptr;
            const Change& change = (*all)[position++];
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

void Reloader::reload(bool dry_run, RpcDispatcher::Respond respond) {
  requests_.push_back({dry_run, std::move(respond)});
  if (requests_.size() == 1) start_next();
}

void Reloader::start_next() {
  reader_ = std::jthread([this] {
    loop_.post([this, result = std::make_shared<Result>(read())] { finish(*result); });
  });
}

Reloader::Result Reloader::read() const {
  std::error_code ignored;  // reading reports it
  if (std::filesystem::is_other(path_, ignored)) {
    return tl::unexpected(ConfigErrors{path_ + ": only a regular file can be read again"});
  }
  try {
    return load_config(path_, headend_file(bgp::kWireRules)).map([this](Config wanted) {
      Difference difference = Difference::between(running_, wanted);
      return Reading{std::move(wanted), std::move(difference)};
    });
  } catch (const std::bad_alloc&) {
    return tl::unexpected(ConfigErrors{path_ + ": there is not enough memory to read it"});
  }
}

void Reloader::finish(Result& result) {
  const Request request = std::move(requests_.front());
  requests_.pop_front();
  const ConfigErrors errors = result ? take(*result, request.dry_run) : result.error();
  if (!request.dry_run && !errors.empty()) {
    for (const std::string& error : errors) log::error("{}", error);
    alarms_.raise(kReloadAlarm, "the configuration that runs is not the file's: " + errors.front());
  }
  if (!requests_.empty()) start_next();
  if (!errors.empty()) return request.respond(refusal(errors));
  request.respond(view_changes(std::move(result->difference.changes), request.dry_run));
}

ConfigErrors Reloader::take(Reading& reading, bool dry_run) {
  const std::vector<Change>& changes = reading.difference.changes;
  if (const auto fits = steps_.check(reading.config); !fits) return {path_ + ": " + fits.error()};
  if (dry_run) return {};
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
