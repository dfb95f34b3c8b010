// The control thread's loop. Asio does the work, and stays out of our headers to keep builds short.
#pragma once

#include <functional>
#include <memory>

#include "headway/time.hpp"

namespace asio {
class io_context;
}

namespace headway {

using Callback = std::function<void()>;

class EventLoop {
 public:
  EventLoop();
  ~EventLoop();

  /// Returns after stop().
  void run();
  void stop();

  /// Runs `callback` after what is already waiting. Any thread may call this.
  void post(Callback callback);

  /// Calls back on SIGINT and SIGTERM.
  void on_termination(const Callback& callback);
  /// Calls back on SIGHUP.
  void on_hangup(const Callback& callback);

  asio::io_context& context();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A one-shot timer. Its callback never runs after cancel(), a new start(), or its destruction.
class Timer {
 public:
  explicit Timer(EventLoop& loop);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer();

  void start(Duration delay, Callback callback);
  void cancel();
  bool is_running() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Calls back whenever a descriptor is readable. The caller still owns the descriptor.
class ReadWatcher {
 public:
  ReadWatcher(EventLoop& loop, int descriptor, Callback callback);
  ReadWatcher(const ReadWatcher&) = delete;
  ReadWatcher& operator=(const ReadWatcher&) = delete;
  ~ReadWatcher();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace headway
