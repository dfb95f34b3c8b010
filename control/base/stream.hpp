// Byte streams on the event loop, over TCP or a Unix socket.
// No callback runs after the object that it was given to is destroyed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/event_loop.hpp"
#include "base/expected.hpp"
#include "base/text.hpp"

namespace headway {

class Stream {
 public:
  struct Handlers {
    /// Receives all unconsumed input, and returns how many bytes it consumed. The stream calls it
    /// again at once unless it returned 0.
    std::function<std::size_t(std::span<const std::uint8_t>)> on_data;
    std::function<void(const std::string& reason)> on_close;
    /// Reading pauses while more than this many bytes of output are queued.
    std::size_t max_backlog = std::numeric_limits<std::size_t>::max();
    /// Optional. The socket has taken some output.
    Callback on_sent;
  };

  struct State;
  explicit Stream(std::shared_ptr<State> state) : state_(std::move(state)) {}
  Stream(Stream&&) = default;
  Stream& operator=(Stream&&) = delete;
  /// Queued output is still sent, as long as the other side keeps reading.
  ~Stream();

  void start(Handlers handlers);
  void write(std::span<const std::uint8_t> bytes);
  void write(std::string text);
  /// While paused, nothing is read or handed to on_data.
  void pause();
  void resume();
  /// Calls back in a later turn, once no more than `max_backlog` of output is waiting.
  void when_drained(Callback callback);
  /// Whether more than `max_backlog` of output is queued.
  bool is_backlogged() const;
  /// How many octets of output the socket has yet to take.
  std::size_t backlog() const;

  int descriptor() const;

  /// The two addresses of a TCP connection. They are unspecified once the connection has failed.
  IpAddress local_address() const;
  IpAddress remote_address() const;

 private:
  std::shared_ptr<State> state_;
};

/// A bound socket. Connections are refused until listen().
class Listener {
 public:
  /// The constructors throw if they cannot bind the address.
  Listener(EventLoop& loop, const SocketAddress& address);
  Listener(EventLoop& loop, const std::string& path);

  void listen(std::function<void(Stream)> on_accept);
  int descriptor() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// One attempt to make a TCP connection. Destroying it gives up.
class Dialer {
 public:
  /// `prepare` gets the socket before it connects.
  Dialer(EventLoop& loop, const SocketAddress& remote, const std::optional<IpAddress>& local,
         const std::function<Expected<>(int)>& prepare,
         std::function<void(Expected<Stream>)> on_result);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace headway
