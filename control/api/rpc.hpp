// JSON-RPC 2.0, apart from any socket.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "api/json.hpp"

namespace headway {

class RpcDispatcher {
 public:
  /// For methods without parameters.
  void add(std::string name, std::function<Json()> method);

  /// The reply to a request or a batch. Notifications get none.
  std::optional<std::string> handle(std::string_view request) const;

  /// The reply to a request that was too long to be read.
  static std::string too_long(std::size_t limit);

 private:
  std::optional<Json> call(const Json& request) const;

  std::map<std::string, std::function<Json()>> methods_;
};

}  // namespace headway
