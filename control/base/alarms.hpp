// Conditions that need an operator. An alarm is logged when it is raised and when it clears.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <utility>

#include "base/log.hpp"
#include "headway/time.hpp"

namespace headway {

/// An alarm names the first of its causes, and ends its message with this.
inline std::string and_more(std::size_t others) {
  return others != 0 ? "; and " + std::to_string(others) + " more" : "";
}

class Alarms {
 public:
  struct Alarm {
    Instant since;
    std::string message;
  };

  /// The message is empty when an alarm ends.
  using Observer = std::function<void(const std::string& name, const std::string& message)>;

  explicit Alarms(const Clock& clock) : clock_(clock) {}

  void observe(Observer observer) { observer_ = std::move(observer); }

  /// `name` is part of the public interface.
  void raise(const std::string& name, const std::string& message) {
    Alarm& alarm = active_.try_emplace(name, Alarm{clock_.now().wall, {}}).first->second;
    if (std::exchange(alarm.message, message) == message) return;
    log::warn("alarm {}: {}", name, message);
    if (observer_) observer_(name, message);
  }

  void clear(const std::string& name) {
    if (active_.erase(name) == 0) return;
    log::info("alarm {} is over", name);
    if (observer_) observer_(name, {});
  }

  const std::map<std::string, Alarm>& active() const { return active_; }

 private:
  const Clock& clock_;
  std::map<std::string, Alarm> active_;
  Observer observer_;
};

}  // namespace headway
