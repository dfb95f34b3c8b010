// The method `reload`, which SIGHUP calls too. A thread of its own reads and compares the file, so
// that a large one holds up no keepalive.
#pragma once

#include <deque>
#include <thread>

#include "api/rpc/rpc.hpp"
#include "base/alarms.hpp"
#include "base/event_loop.hpp"
#include "config/difference.hpp"
#include "config/reader/file.hpp"

namespace headway {

class Reloader {
 public:
  /// These may refuse. `check` changes nothing, and neither does an `apply` that fails.
  struct Steps {
    std::function<Expected<>(const Config& wanted)> check;
    std::function<Expected<>(const Config& wanted, const Difference&)> apply;
  };

  /// Nothing else may change `running`.
  Reloader(EventLoop& loop, std::string path, Config& running, Alarms& alarms, Steps steps);

  void reload(bool dry_run, RpcDispatcher::Respond respond);

 private:
  struct Request {
    bool dry_run = false;
    RpcDispatcher::Respond respond;
  };
  struct Reading {
    Config config;
    Difference difference;
  };
  using Result = tl::expected<Reading, ConfigErrors>;

  Result read() const;
  void start_next();
  void finish(Result& result);
  /// Returns why not, if it is not taken.
  ConfigErrors take(Reading& reading, bool dry_run);

  EventLoop& loop_;
  std::string path_;
  Config& running_;
  Alarms& alarms_;
  Steps steps_;
  /// The first is being read.
  std::deque<Request> requests_;
  std::jthread reader_;
};

}  // namespace headway
