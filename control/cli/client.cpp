#include "cli/client.hpp"

#include <asio/local/stream_protocol.hpp>
#include <chrono>

namespace headway {
namespace {

constexpr std::chrono::seconds kPatience{30};

std::string_view advice_for(const asio::error_code& error) {
  if (error == asio::error::access_denied) {
    return "run as root, or as a member of the socket's group";
  }
  return "start it, or name its control socket with --socket";
}

}  // namespace

Expected<std::string> exchange_line(const std::string& socket_path, const std::string& request) {
  asio::local::stream_protocol::iostream stream;
  stream.expires_after(kPatience);
  stream.connect(asio::local::stream_protocol::endpoint(socket_path));
  if (!stream) {
    return fail("cannot reach headwayd at {}: {}; {}", socket_path, stream.error().message(),
                advice_for(stream.error()));
  }
  stream << request << '\n' << std::flush;
  std::string reply;
  if (!std::getline(stream, reply) || stream.eof()) {
    return fail("headwayd at {} did not answer: {}", socket_path, stream.error().message());
  }
  return reply;
}

}  // namespace headway
