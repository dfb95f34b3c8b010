// JSON-RPC 2.0, apart from any socket.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "api/rpc/json_text.hpp"

namespace headway {

struct RpcError {
  static constexpr int kInvalidRequest = -32600;
  static constexpr int kInvalidParams = -32602;
  static constexpr int kFailed = -32000;

  int code = kFailed;
  std::string message;
  /// One line for each fault of a file.
  std::vector<std::string> problems;
};

class RpcDispatcher {
 public:
  static constexpr std::size_t kMaxRequestSize = 1U << 20;

  using Params = std::map<std::string, std::string>;
  /// To be called once, now or in a later turn of the loop.
  using Respond = std::function<void(tl::expected<JsonText, RpcError>)>;
  using Method = std::function<void(const Params&, const Respond&)>;

  /// The names of a method's parameters, all of which it gets as text.
  struct Signature {
    std::vector<std::string> required;
    std::vector<std::string> optional;
  };

  void add(std::string name, Signature signature, Method method);
  /// For a method that has no parameters, and answers at once.
  void add(std::string name, std::function<Json()> method);

  /// `done` gets the reply to a request or a batch, which is empty for notifications.
  void handle(std::string_view request, std::function<void(JsonText)> done) const;

  /// The line for a client whose request is not read.
  static std::string refusal(int code, std::string message);

 private:
  struct Batch;

  void call(const Json& request, const std::function<void(JsonText)>& done) const;
  void call_next(const std::shared_ptr<Batch>& batch) const;

  std::map<std::string, std::pair<Signature, Method>> methods_;
};

}  // namespace headway
