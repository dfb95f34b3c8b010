// How the data plane writes a warning to the log, which belongs to the control plane.
#pragma once

#include <functional>
#include <source_location>
#include <string>
#include <utility>

namespace headway {

/// Passes its call site on, so that each kind of warning has its own rate limit.
class Warn {
 public:
  using Sink = std::function<void(const std::source_location&, const std::string&)>;

  explicit Warn(Sink sink) : sink_(std::move(sink)) {}

  void operator()(const std::string& text,
                  std::source_location site = std::source_location::current()) const {
    sink_(site, text);
  }

 private:
  Sink sink_;
};

}  // namespace headway
