#include "cli/client.hpp"

#include <sys/un.h>

#include <asio/local/stream_protocol.hpp>
#include <chrono>
#include <nlohmann/json.hpp>

#include "api/rpc/rpc.hpp"
#include "base/exit_codes.hpp"

namespace headway {
namespace {

constexpr std::chrono::seconds kPatience{30};

std::string_view advice_for(const asio::error_code& error) {
  if (error == asio::error::access_denied) {
    return "run as root, or as a member of the socket's group";
  }
  return "start it (`systemctl start headway`), or name its control socket with --socket";
}

}  // namespace

std::string request_for(const std::string& method, const Json& params) {
  const Json request = {{"jsonrpc", "2.0"}, {"id", 1}, {"method", method}, {"params", params}};
  std::string text = request.dump(-1, ' ', false, Json::error_handler_t::replace);
  if (text.size() <= RpcDispatcher::kMaxRequestSize) return text;
  throw Failure(kExitBadInput, fmt::format("a request holds at most {} bytes; split the file",
                                           RpcDispatcher::kMaxRequestSize));
}

Json result_in(const std::string& reply) {
  Json parsed = Json::parse(reply);
  const auto error = parsed.find("error");
  if (error == parsed.end()) return std::move(parsed.at("result"));
  throw Failure(error->at("code") == RpcError::kInvalidParams ? kExitBadInput : kExitFailure,
                error->value("message", ""), error->value("data", std::vector<std::string>{}));
}

// NOLINTNEXTLINE(misc-multiple-inheritance): any iostream has it.
struct Connection::Socket : asio::local::stream_protocol::iostream {};

Connection::Connection(std::string socket_path)
    : path_(std::move(socket_path)), socket_(std::make_unique<Socket>()) {
  if (path_.size() >= sizeof sockaddr_un{}.sun_path) {
    throw Failure(kExitBadInput, "--socket: the path is too long for a socket");
  }
  socket_->expires_after(kPatience);
  if (socket_->connect(asio::local::stream_protocol::endpoint(path_)); !*socket_) {
    throw Failure(kExitNoDaemon,
                  fmt::format("cannot reach headwayd at {}: {}; {}", path_,
                              socket_->error().message(), advice_for(socket_->error())));
  }
}

Connection::~Connection() = default;

Json Connection::call(const std::string& method, const Json& params) {
  socket_->expires_after(kPatience);
  *socket_ << request_for(method, params) << '\n' << std::flush;
  // A daemon that refuses the connection sends its reason, so read even if the write failed.
  socket_->clear();
  return result_in(read_line("did not answer"));
}

Json Connection::next_notification() {
  socket_->expires_at(Socket::time_point::max());
  return std::move(Json::parse(read_line("has stopped")).at("params"));
}

std::string Connection::read_line(const char* failure) {
  std::string line;
  if (std::getline(*socket_, line) && !socket_->eof()) return line;
  throw Failure(kExitNoDaemon,
                fmt::format("headwayd at {} {}: {}", path_, failure, socket_->error().message()));
}

}  // namespace headway
