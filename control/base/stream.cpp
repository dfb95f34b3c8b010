#include "base/stream.hpp"

#include <asio/basic_socket_acceptor.hpp>
#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <cstring>
#include <deque>
#include <stdexcept>
#include <vector>

#include "base/log.hpp"

namespace headway {
namespace {

using Protocol = asio::generic::stream_protocol;

/// Small, because one turn of the loop handles a whole read, which may hold a thousand BGP routes.
constexpr std::size_t kReadSize = 4096;
constexpr std::size_t kWriteSize = 65'536;
constexpr std::chrono::seconds kLinger{5};
constexpr std::chrono::milliseconds kAcceptRetry{500};

Protocol::endpoint endpoint_of(const SocketAddress& address) {
  return asio::ip::tcp::endpoint(asio::ip::make_address(to_string(address.address)), address.port);
}

IpAddress address_of(const Protocol::endpoint& endpoint) {
  asio::ip::tcp::endpoint tcp;
  std::memcpy(tcp.data(), endpoint.data(), std::min(endpoint.size(), tcp.capacity()));
  if (tcp.address().is_v4()) return IpAddress::of(tcp.address().to_v4().to_bytes());
  return IpAddress::of(tcp.address().to_v6().to_bytes()).unmapped();
}

}  // namespace

struct Stream::State : std::enable_shared_from_this<State> {
  explicit State(Protocol::socket connected)
      : socket(std::move(connected)), linger(socket.get_executor()) {
    // A Unix socket refuses TCP_NODELAY, and does not need it.
    ignored = socket.set_option(asio::ip::tcp::no_delay(true), ignored);
  }

  bool takes_input() const { return !released && !paused && backlog <= handlers.max_backlog; }

  void read() {
    reading = true;
    socket.async_read_some(
        asio::buffer(chunk),
        [self = shared_from_this()](const asio::error_code& error, std::size_t size) {
          self->reading = false;
          if (error) return self->report_close(error);
          self->input.insert(self->input.end(), self->chunk.begin(), self->chunk.begin() + size);
          self->deliver();
        });
  }

  void deliver() {
    std::size_t used = 0;
    while (takes_input() && used < input.size()) {
      const std::size_t step = handlers.on_data(std::span(input).subspan(used));
      if (step == 0) break;
      used += step;
    }
    input.erase(input.begin(), input.begin() + static_cast<std::ptrdiff_t>(used));
    if (takes_input()) read();
  }

  void enqueue(std::string bytes) {
    backlog += bytes.size();
    // The first piece is being sent, and must stay where it is.
    if (output.size() > 1 && output.back().size() + bytes.size() <= kWriteSize) {
      output.back() += bytes;
      return;
    }
    output.push_back(std::move(bytes));
    if (output.size() == 1) send();
  }

  void send() {
    socket.async_write_some(
        asio::buffer(output.front()) + sent,
        [self = shared_from_this()](const asio::error_code& error, std::size_t size) {
          self->on_sent(error, size);
        });
  }

  void on_sent(const asio::error_code& error, std::size_t size) {
    if (error) {
      linger.cancel();
      return report_close(error);
    }
    backlog -= size;
    sent += size;
    if (sent == output.front().size()) {
      output.pop_front();
      sent = 0;
    }
    if (!output.empty()) send();
    if (released) return wind_down();
    if (handlers.on_sent) handlers.on_sent();
    report_drained();
    if (!reading && handlers.on_data) deliver();
  }

  void report_drained() {
    if (!released && on_drained && backlog <= handlers.max_backlog) std::exchange(on_drained, {})();
  }

  void report_close(const asio::error_code& error) {
    if (released || std::exchange(close_reported, true)) return;
    handlers.on_close(error == asio::error::eof ? "closed by the other side" : error.message());
  }

  void close() {
    // Closing with unread input would send a reset, which can overtake our last message.
    ignored = socket.non_blocking(true, ignored);
    for (int i = 0; i < 256 && socket.read_some(asio::buffer(chunk), ignored) > 0; ++i) continue;
    ignored = socket.close(ignored);
    linger.cancel();
  }

  void wind_down() {
    if (output.empty()) return close();
    linger.expires_after(kLinger);
    linger.async_wait([self = shared_from_this()](const asio::error_code& error) {
      if (!error) self->close();
    });
  }

  Protocol::socket socket;
  asio::steady_timer linger;
  Handlers handlers;
  Callback on_drained;
  std::array<std::uint8_t, kReadSize> chunk{};
  std::vector<std::uint8_t> input;
  std::deque<std::string> output;
  /// How many bytes of the first piece of output have been sent.
  std::size_t sent = 0;
  std::size_t backlog = 0;
  asio::error_code ignored;
  bool reading = false;
  bool paused = false;
  bool released = false;
  bool close_reported = false;
};

Stream::~Stream() {
  if (!state_) return;
  state_->released = true;
  try {
    state_->wind_down();
  } catch (const std::exception& error) {
    log::warn("closing a connection: {}", error.what());
  }
}

void Stream::start(Handlers handlers) {
  state_->handlers = std::move(handlers);
  state_->read();
}

void Stream::write(std::span<const std::uint8_t> bytes) {
  state_->enqueue({bytes.begin(), bytes.end()});
}

void Stream::write(std::string text) { state_->enqueue(std::move(text)); }

void Stream::pause() { state_->paused = true; }

void Stream::resume() {
  // Resume in the next turn, so that a client with many queued requests cannot starve others.
  asio::post(state_->socket.get_executor(), [state = state_] {
    state->paused = false;
    if (!state->reading) state->deliver();
  });
}

void Stream::when_drained(Callback callback) {
  state_->on_drained = std::move(callback);
  // While output is queued, the completion of the write calls back.
  if (!state_->output.empty()) return;
  asio::post(state_->socket.get_executor(), [state = state_] { state->report_drained(); });
}

bool Stream::is_backlogged() const { return state_->backlog > state_->handlers.max_backlog; }

std::size_t Stream::backlog() const { return state_->backlog; }

int Stream::descriptor() const { return state_->socket.native_handle(); }

IpAddress Stream::local_address() const {
  return address_of(state_->socket.local_endpoint(state_->ignored));
}

IpAddress Stream::remote_address() const {
  return address_of(state_->socket.remote_endpoint(state_->ignored));
}

struct Listener::State : std::enable_shared_from_this<State> {
  State(asio::io_context& context, const Protocol::endpoint& endpoint, const std::string& name)
      : acceptor(context), retry(context) {
    try {
      acceptor.open(endpoint.protocol());
      acceptor.set_option(asio::socket_base::reuse_address(true));
      if (endpoint.protocol().family() == AF_INET6) acceptor.set_option(asio::ip::v6_only(true));
      acceptor.bind(endpoint);
    } catch (const asio::system_error& error) {
      throw std::runtime_error(
          fmt::format("cannot listen on {}: {}", name, error.code().message()));
    }
  }

  void accept() {
    acceptor.async_accept(
        [weak = weak_from_this()](const asio::error_code& error, Protocol::socket socket) {
          const auto self = weak.lock();
          if (!self) return;
          if (error) return self->accept_later(error);
          self->accept();
          self->on_accept(Stream(std::make_shared<Stream::State>(std::move(socket))));
        });
  }

  /// Retries after an error such as running out of descriptors. Retrying at once would spin.
  void accept_later(const asio::error_code& error) {
    log::warn("cannot accept a connection: {}", error.message());
    retry.expires_after(kAcceptRetry);
    retry.async_wait([weak = weak_from_this()](const asio::error_code&) {
      if (const auto self = weak.lock()) self->accept();
    });
  }

  asio::basic_socket_acceptor<Protocol> acceptor;
  asio::steady_timer retry;
  std::function<void(Stream)> on_accept;
};

Listener::Listener(EventLoop& loop, const SocketAddress& address)
    : state_(std::make_shared<State>(loop.context(), endpoint_of(address), to_string(address))) {}

Listener::Listener(EventLoop& loop, const std::string& path)
    : state_(std::make_shared<State>(loop.context(), asio::local::stream_protocol::endpoint(path),
                                     path)) {}

void Listener::listen(std::function<void(Stream)> on_accept) {
  state_->on_accept = std::move(on_accept);
  state_->acceptor.listen();
  state_->accept();
}

int Listener::descriptor() const { return state_->acceptor.native_handle(); }

struct Dialer::State {
  Protocol::socket socket;
};

Dialer::Dialer(EventLoop& loop, const SocketAddress& remote, const std::optional<IpAddress>& local,
               const std::function<Expected<>(int)>& prepare,
               std::function<void(Expected<Stream>)> on_result)
    : state_(std::make_shared<State>(State{Protocol::socket(loop.context())})) {
  auto finish = [weak = std::weak_ptr(state_),
                 on_result = std::move(on_result)](const Expected<>& result) {
    const auto state = weak.lock();
    if (!state) return;
    if (!result) return on_result(tl::unexpected(result.error()));
    on_result(Stream(std::make_shared<Stream::State>(std::move(state->socket))));
  };
  const Protocol::endpoint endpoint = endpoint_of(remote);
  Expected<> ready;
  try {
    state_->socket.open(endpoint.protocol());
    if (local) state_->socket.bind(endpoint_of({*local, 0}));
    ready = prepare(state_->socket.native_handle());
  } catch (const asio::system_error& error) {
    ready = tl::unexpected(error.code().message());
  }
  if (!ready) {
    asio::post(loop.context(), [finish, ready] { finish(ready); });
    return;
  }
  state_->socket.async_connect(endpoint,
                               [finish = std::move(finish)](const asio::error_code& error) {
                                 finish(error ? tl::unexpected(error.message()) : Expected<>{});
                               });
}

}  // namespace headway
