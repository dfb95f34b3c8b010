#include "api/control_socket.hpp"

#include <sys/file.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <system_error>

#include "base/log.hpp"

namespace headway {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxClients = 64;
/// A client that does not read its replies gets no more of them.
constexpr std::size_t kMaxBacklog = 65'536;

/// Goes on in later turns, until the reply is written or the client is gone.
void write_reply(Stream& client, const std::shared_ptr<JsonText>& reply) {
  if (std::string text = reply->take(kTurn); !text.empty()) client.write(std::move(text));
  if (reply->empty()) return client.resume();
  client.when_drained([&client, reply] { write_reply(client, reply); });
}

/// A client's next request waits for the reply to this one.
void answer(const std::shared_ptr<Stream>& client, std::string_view request,
            const RpcDispatcher& dispatcher) {
  client->pause();
  dispatcher.handle(request, [weak = std::weak_ptr(client)](JsonText reply) {
    if (!reply.empty()) reply.append("\n");
    if (const auto stream = weak.lock()) {
      write_reply(*stream, std::make_shared<JsonText>(std::move(reply)));
    }
  });
}

}  // namespace

ControlSocket::Lock ControlSocket::claim(const std::string& path) {
  std::error_code ignored;  // opening the lock reports it
  fs::create_directories(fs::path(path).parent_path(), ignored);
  Lock lock(std::fopen((path + ".lock").c_str(), "ae"), std::fclose);
  if (!lock) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot create the control socket " + path);
  }
  if (flock(fileno(lock.get()), LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error("another headwayd is using the control socket " + path);
  }
  if (fs::is_socket(path)) fs::remove(path);
  return lock;
}

ControlSocket::ControlSocket(EventLoop& loop, std::string path)
    : path_(std::move(path)), lock_(claim(path_)), listener_(loop, path_) {
  fs::permissions(path_, fs::perms{0660});
}

ControlSocket::~ControlSocket() {
  std::error_code ignored;
  fs::remove(path_, ignored);
}

void ControlSocket::serve(const RpcDispatcher& dispatcher) {
  listener_.listen([this, &dispatcher](Stream stream) { accept(std::move(stream), dispatcher); });
}

void ControlSocket::accept(Stream stream, const RpcDispatcher& dispatcher) {
  if (clients_.size() == kMaxClients) {
    return log::warn("refused a control connection: {} are open", kMaxClients);
  }
  const auto client = clients_.insert(clients_.end(), std::make_shared<Stream>(std::move(stream)));
  const auto on_data = [this, client,
                        &dispatcher](std::span<const std::uint8_t> bytes) -> std::size_t {
    const std::string_view input(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    const std::string_view line = input.substr(0, input.find('\n'));
    if (line.size() > RpcDispatcher::kMaxRequestSize) {
      (*client)->write(RpcDispatcher::too_long().take(kUntilDone) + "\n");
      clients_.erase(client);
      return input.size();
    }
    if (line.size() == input.size()) return 0;
    if (line.find_first_not_of(" \t\r") != std::string_view::npos) {
      answer(*client, line, dispatcher);
    }
    return line.size() + 1;
  };
  (*client)->start({.on_data = on_data,
                    .on_close = [this, client](const std::string&) { clients_.erase(client); },
                    .max_backlog = kMaxBacklog});
}

}  // namespace headway
