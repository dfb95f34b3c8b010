#include "api/rpc/control_socket.hpp"

#include <grp.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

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
constexpr std::size_t kMaxFeeds = 8;
constexpr std::chrono::milliseconds kFeedInterval{10};

gid_t find_group(const std::string& name) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is no other thread yet.
  if (const group* found = getgrnam(name.c_str())) return found->gr_gid;
  if (const auto number = parse_number(name, 0, INT32_MAX)) return static_cast<gid_t>(*number);
  throw std::runtime_error(fmt::format(
      "headend.control_group: there is no group {0}; `groupadd --system {0}` makes it", name));
}

}  // namespace

class ControlSocket::Client : public std::enable_shared_from_this<Client> {
 public:
  Client(EventLoop& loop, Stream stream) : stream_(std::move(stream)), feed_timer_(loop) {}

  Stream& stream() { return stream_; }

  /// A client's next request waits for the reply to this one.
  void answer(std::string_view request, const RpcDispatcher& dispatcher) {
    stream_.pause();
    dispatcher.handle(request, [weak = weak_from_this()](JsonText reply) {
      const auto self = weak.lock();
      if (!self) return;
      if (!reply.empty()) reply.append("\n");
      self->reply_ = std::move(reply);
      self->write_reply();
    });
  }

 private:
  /// Goes on in later turns, until the reply is written or the client is gone.
  void write_reply() {
    if (std::string text = reply_.take(kTurn); !text.empty()) stream_.write(std::move(text));
    if (!reply_.empty()) return stream_.when_drained([this] { write_reply(); });
    std::ranges::move(reply_.take_feeds(), std::back_inserter(feeds_));
    while (feeds_.size() > kMaxFeeds) feeds_.pop_front();
    write_feeds();
    stream_.resume();
  }

  void write_feeds() {
    bool has_more = false;
    if (reply_.empty() && !stream_.is_backlogged()) {
      std::string text;
      for (Feed& feed : feeds_) has_more |= drain(feed, kTurn, text);
      std::erase_if(feeds_, [](const Feed& feed) { return !feed.next; });
      if (!text.empty()) stream_.write(std::move(text));
    }
    if (feeds_.empty()) return;
    feed_timer_.start(has_more ? std::chrono::milliseconds(1) : kFeedInterval,
                      [this] { write_feeds(); });
  }

  Stream stream_;
  JsonText reply_;
  std::list<Feed> feeds_;
  Timer feed_timer_;
};

ControlSocket::Lock ControlSocket::claim(const std::string& path) {
  std::error_code ignored;  // opening the lock reports it
  // The socket's group has to get to it. There is no other thread yet that this would touch.
  const mode_t mask = umask(S_IWGRP | S_IWOTH);
  fs::create_directories(fs::path(path).parent_path(), ignored);
  umask(mask);
  Lock lock(std::fopen((path + ".lock").c_str(), "ae"), std::fclose);
  if (!lock) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot create the control socket " + path);
  }
  // Whoever can read it could keep the daemon from starting.
  fchmod(fileno(lock.get()), S_IRUSR | S_IWUSR);
  if (flock(fileno(lock.get()), LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error("another headwayd is using the control socket " + path);
  }
  if (fs::is_socket(path)) fs::remove(path);
  return lock;
}

ControlSocket::ControlSocket(EventLoop& loop, std::string path, const std::string& group)
    : loop_(loop), path_(std::move(path)), lock_(claim(path_)), listener_(loop, path_) {
  fs::permissions(path_, fs::perms{0660});
  if (!group.empty() && lchown(path_.c_str(), geteuid(), find_group(group)) != 0) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot give " + path_ + " to the group " + group);
  }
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
    const std::string reason = fmt::format("the limit of {} clients is reached", kMaxClients);
    stream.write(RpcDispatcher::refusal(RpcError::kFailed, reason));
    return log::warn("refused a control connection: {} are open", kMaxClients);
  }
  const auto client =
      clients_.insert(clients_.end(), std::make_shared<Client>(loop_, std::move(stream)));
  const auto on_data = [this, client,
                        &dispatcher](std::span<const std::uint8_t> bytes) -> std::size_t {
    const std::string_view input(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    const std::string_view line = input.substr(0, input.find('\n'));
    if (line.size() > RpcDispatcher::kMaxRequestSize) {
      (*client)->stream().write(RpcDispatcher::refusal(
          RpcError::kInvalidRequest,
          fmt::format("a request holds at most {} bytes", RpcDispatcher::kMaxRequestSize)));
      clients_.erase(client);
      return input.size();
    }
    if (line.size() == input.size()) return 0;
    if (line.find_first_not_of(" \t\r") != std::string_view::npos) {
      (*client)->answer(line, dispatcher);
    }
    return line.size() + 1;
  };
  (*client)->stream().start(
      {.on_data = on_data,
       .on_close = [this, client](const std::string&) { clients_.erase(client); },
       .max_backlog = kMaxBacklog});
}

}  // namespace headway
