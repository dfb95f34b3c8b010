#include "base/event_loop.hpp"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <csignal>
#include <list>
#include <utility>

namespace headway {
namespace {

void wait_for_signals(asio::signal_set& signals, const Callback& callback) {
  signals.async_wait([&signals, callback](const asio::error_code& error, int /*signal*/) {
    if (error) return;
    wait_for_signals(signals, callback);
    callback();
  });
}

}  // namespace

struct EventLoop::State {
  asio::io_context context{1};
  std::list<asio::signal_set> signals;
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {
  // A log whose reader has gone must not end the program.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
}

EventLoop::~EventLoop() = default;

void EventLoop::run() {
  const auto keep_running = asio::make_work_guard(state_->context);
  state_->context.restart();
  state_->context.run();
}

void EventLoop::stop() { state_->context.stop(); }

void EventLoop::post(Callback callback) { asio::post(state_->context, std::move(callback)); }

void EventLoop::on_termination(const Callback& callback) {
  wait_for_signals(state_->signals.emplace_back(state_->context, SIGINT, SIGTERM), callback);
}

void EventLoop::on_hangup(const Callback& callback) {
  wait_for_signals(state_->signals.emplace_back(state_->context, SIGHUP), callback);
}

asio::io_context& EventLoop::context() { return state_->context; }

struct Timer::State {
  explicit State(asio::io_context& context) : timer(context) {}

  asio::steady_timer timer;
  Callback callback;
  /// Tells the current wait from an earlier one that had already expired when it was cancelled.
  std::uint64_t generation = 0;
};

Timer::Timer(EventLoop& loop) : state_(std::make_shared<State>(loop.context())) {}

Timer::~Timer() = default;

void Timer::start(Duration delay, Callback callback) {
  state_->callback = std::move(callback);
  state_->timer.expires_after(std::chrono::nanoseconds(delay));
  state_->timer.async_wait(
      [weak = std::weak_ptr(state_), generation = ++state_->generation](const asio::error_code&) {
        const auto state = weak.lock();
        if (state && state->generation == generation) std::exchange(state->callback, {})();
      });
}

void Timer::cancel() {
  ++state_->generation;
  state_->callback = {};
  state_->timer.cancel();
}

bool Timer::is_running() const { return static_cast<bool>(state_->callback); }

struct ReadWatcher::State : std::enable_shared_from_this<State> {
  State(asio::io_context& context, int fd, Callback on_readable)
      : descriptor(context, fd), callback(std::move(on_readable)) {}

  void wait() {
    descriptor.async_wait(asio::posix::stream_descriptor::wait_read,
                          [weak = weak_from_this()](const asio::error_code&) {
                            if (const auto state = weak.lock()) {
                              state->callback();
                              state->wait();
                            }
                          });
  }

  asio::posix::stream_descriptor descriptor;
  Callback callback;
};

ReadWatcher::ReadWatcher(EventLoop& loop, int descriptor, Callback callback)
    : state_(std::make_shared<State>(loop.context(), descriptor, std::move(callback))) {
  state_->wait();
}

ReadWatcher::~ReadWatcher() { state_->descriptor.release(); }

}  // namespace headway
