#pragma once

#include <functional>

#include "api/rpc/rpc.hpp"

namespace headway {

/// Answers a method that has changed the model, once the change is in force and on disk.
using Commit = std::function<void(JsonText result, const RpcDispatcher::Respond& respond)>;

inline tl::unexpected<RpcError> refusal(std::vector<std::string> problems) {
  return tl::unexpected(
      RpcError{RpcError::kInvalidParams, "nothing is changed", std::move(problems)});
}

}  // namespace headway
