// The method `reload`, which SIGHUP calls too. A thread of its own reads and compares the file, so
// that a large one holds up no keepalive. The requests that arrive during a read share one further
// read, so each is answered from a read that began after it.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "api/rpc/rpc.hpp"
#include "base/alarms.hpp"
#include "base/event_loop.hpp"
#include "config/difference.hpp"
#include "config/reader/file.hpp"

namespace headway {

class Reloader {
 public:
  /// Either step may refuse. `check` changes nothing, and neither does an `apply` that fails.
  struct Steps {
    std::function<Expected<>(const Config& wanted)> check;
    std::function<Expected<>(const Config& wanted, const Difference&)> apply;
  };

  /// Nothing else may change `running`.
  Reloader(EventLoop& loop, std::string path, Config& running, Alarms& alarms, Steps steps);

  /// For SIGHUP, which has no caller to answer.
  void reload();
  void reload(bool dry_run, RpcDispatcher::Respond respond);

 private:
  struct Caller {
    bool dry_run = false;
    RpcDispatcher::Respond respond;
  };
  /// The requests that share one read.
  struct Batch {
    /// False if all are dry runs.
    bool applies = false;
    std::vector<Caller> callers;
  };
  struct Reading {
    Reading(const Config& running, Config wanted)
        : config(std::move(wanted)), difference(Difference::between(running, config)) {}
    /// `difference` points into `config`.
    Reading(const Reading&) = delete;
    Reading& operator=(const Reading&) = delete;

    Config config;
    Difference difference;
  };
  using Result = tl::expected<std::shared_ptr<Reading>, ConfigErrors>;

  void start_read_if_due();
  Result read() const;
  void finish(const Result& result);
  // check() and apply() return the reasons for a refusal.
  ConfigErrors check(const Result& result) const;
  ConfigErrors apply(Reading& reading);

  EventLoop& loop_;
  std::string path_;
  Config& running_;
  Alarms& alarms_;
  Steps steps_;
  bool is_reading_ = false;
  Batch current_;
  Batch next_;
  std::jthread reader_;
};

}  // namespace headway
