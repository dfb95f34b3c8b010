#include "base/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <array>
#include <chrono>
#include <map>
#include <mutex>
#include <tuple>
#include <utility>

namespace headway::log {
namespace {

constexpr unsigned kRepeatsPerPeriod = 50;
constexpr std::chrono::seconds kPeriod{5};

spdlog::logger& logger() {
  static spdlog::logger instance = [] {
    spdlog::logger made("headway", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
    made.set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %^%l%$: %v", spdlog::pattern_time_type::utc);
    return made;
  }();
  return instance;
}

/// Whether the call site is within its rate limit. The format string's address would not do as the
/// key, because the compiler merges equal literals such as "{}".
bool admit(const std::source_location& site, spdlog::level::level_enum level) {
  struct Budget {
    std::chrono::steady_clock::time_point period_end;
    unsigned used = 0;
  };
  static std::mutex mutex;
  static std::map<std::tuple<std::string_view, unsigned, unsigned>, Budget> budgets;

  const std::scoped_lock lock(mutex);
  Budget& budget = budgets[{site.file_name(), site.line(), site.column()}];
  if (const auto now = std::chrono::steady_clock::now(); now >= budget.period_end) {
    budget = {now + kPeriod, 0};
  }
  if (budget.used > kRepeatsPerPeriod) return false;
  if (budget.used++ < kRepeatsPerPeriod) return true;
  logger().log(level, "more messages like the last are left out for up to {} s", kPeriod.count());
  return false;
}

}  // namespace

void set_verbose(bool verbose) {
  logger().set_level(verbose ? spdlog::level::debug : spdlog::level::info);
}

bool is_verbose() { return logger().should_log(spdlog::level::debug); }

void write(Level level, const std::source_location& site, fmt::string_view format,
           fmt::format_args args) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  const auto spdlog_level = kLevels.at(static_cast<std::size_t>(level));
  if (!logger().should_log(spdlog_level)) return;
  if (level != Level::kDebug && !admit(site, spdlog_level)) return;
  logger().log(spdlog_level, "{}", fmt::vformat(format, args));
}

void fatal(std::string_view reason) { logger().error("{}", reason); }

}  // namespace headway::log
