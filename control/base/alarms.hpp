// Conditions that need an operator. Each is logged when it begins and ends, and shown meanwhile.
#pragma once

#include <map>
#include <string>

#include "base/log.hpp"
#include "headway/clock.hpp"

namespace headway {

class Alarms {
 public:
  struct Alarm {
    Instant since = 0;
    std::string message;
  };

  explicit Alarms(const Clock& clock) : clock_(clock) {}

  /// `name` is part of the public interface.
  void raise(const std::string& name, const std::string& message) {
    Alarm& alarm = active_.try_emplace(name, Alarm{clock_.now().wall, {}}).first->second;
    if (alarm.message != message) log::warn("alarm {}: {}", name, message);
    alarm.message = message;
  }

  void clear(const std::string& name) {
    if (active_.erase(name) != 0) log::info("alarm {} is over", name);
  }

  const std::map<std::string, Alarm>& active() const { return active_; }

 private:
  const Clock& clock_;
  std::map<std::string, Alarm> active_;
};

}  // namespace headway
