#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "api/rpc/json.hpp"

namespace headway {

/// Ends a command.
struct Failure : std::runtime_error {
  Failure(int code, const std::string& message, std::vector<std::string> lines = {})
      : std::runtime_error(message), exit_code(code), problems(std::move(lines)) {}

  int exit_code;
  /// One line for each fault of a file.
  std::vector<std::string> problems;
};

/// A JSON-RPC request as a line of text, without its end.
std::string request_for(const std::string& method, const Json& params);
/// The result in a reply. It throws the Failure for an error.
Json result_in(const std::string& reply);

/// To the daemon's control socket. Everything here throws a Failure.
class Connection {
 public:
  explicit Connection(std::string socket_path);
  ~Connection();

  Json call(const std::string& method, const Json& params);
  /// The parameters of the next notification, however long that takes.
  Json next_notification();

 private:
  struct Socket;

  std::string read_line(const char* failure);

  std::string path_;
  std::unique_ptr<Socket> socket_;
};

}  // namespace headway
