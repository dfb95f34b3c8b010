#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "api/rpc/json.hpp"

namespace headway {

/// An error that ends the command with an exit code.
struct Failure : std::runtime_error {
  Failure(int code, const std::string& message, std::vector<std::string> lines = {})
      : std::runtime_error(message), exit_code(code), problems(std::move(lines)) {}

  int exit_code;
  /// One line for each fault of a file.
  std::vector<std::string> problems;
};

/// A JSON-RPC request as one line of text, without the newline.
std::string request_for(const std::string& method, const Json& params);
/// The result of a JSON-RPC reply. Throws a Failure if the reply is an error.
Json result_in(const std::string& reply);

/// A connection to the daemon's control socket. Errors are thrown as a Failure.
class Connection {
 public:
  explicit Connection(std::string socket_path);
  ~Connection();

  Json call(const std::string& method, const Json& params);
  /// Waits without a timeout for the next notification, and returns its parameters.
  Json next_notification();

 private:
  struct Socket;

  std::string read_line(const char* failure);

  std::string path_;
  std::unique_ptr<Socket> socket_;
};

}  // namespace headway
