#include "api/rpc.hpp"

#include <nlohmann/json.hpp>
#include <ranges>

#include "base/text.hpp"

namespace headway {
namespace {

// JSON-RPC 2.0, 5.1
constexpr int kParseError = -32700;
constexpr int kInvalidRequest = -32600;
constexpr int kMethodNotFound = -32601;
constexpr int kInvalidParams = -32602;

constexpr std::size_t kMaxBatch = 64;
constexpr int kMaxDepth = 32;

Json error_reply(const Json& id, int code, const std::string& message) {
  return {{"jsonrpc", "2.0"}, {"id", id}, {"error", {{"code", code}, {"message", message}}}};
}

std::string serialize(const Json& reply) {
  return reply.dump(-1, ' ', false, Json::error_handler_t::replace);
}

bool is_request(const Json& request) {
  if (!request.is_object()) return false;
  const Json id = request.value("id", Json());
  return request.value("jsonrpc", Json()) == "2.0" && request.value("method", Json()).is_string() &&
         (id.is_null() || id.is_string() || id.is_number());
}

}  // namespace

void RpcDispatcher::add(std::string name, std::function<Json()> method) {
  methods_.emplace(std::move(name), std::move(method));
}

std::optional<std::string> RpcDispatcher::handle(std::string_view request) const {
  // Copying a value recurses, so deep ones are not even built.
  bool too_deep = false;
  const auto limit_depth = [&](int depth, Json::parse_event_t, const Json&) {
    too_deep |= depth > kMaxDepth;
    return !too_deep;
  };
  const Json parsed = Json::parse(request, limit_depth, false);
  if (too_deep) {
    return serialize(error_reply(nullptr, kInvalidRequest, "the request is nested too deeply"));
  }
  if (parsed.is_discarded()) {
    return serialize(error_reply(nullptr, kParseError, "the line is not JSON"));
  }

  if (!parsed.is_array()) {
    const auto reply = call(parsed);
    return reply ? std::optional(serialize(*reply)) : std::nullopt;
  }
  if (parsed.empty() || parsed.size() > kMaxBatch) {
    return serialize(error_reply(nullptr, kInvalidRequest,
                                 fmt::format("a batch holds 1 to {} requests", kMaxBatch)));
  }
  Json replies = Json::array();
  for (const Json& each : parsed) {
    if (auto reply = call(each)) replies.push_back(std::move(*reply));
  }
  return replies.empty() ? std::nullopt : std::optional(serialize(replies));
}

std::string RpcDispatcher::too_long(std::size_t limit) {
  return serialize(error_reply(nullptr, kInvalidRequest,
                               fmt::format("a request holds at most {} bytes", limit)));
}

std::optional<Json> RpcDispatcher::call(const Json& request) const {
  if (!is_request(request)) {
    return error_reply(nullptr, kInvalidRequest,
                       R"(expected an object with "jsonrpc": "2.0" and a "method")");
  }
  // No method changes anything, so a notification has nothing to do.
  if (!request.contains("id")) return std::nullopt;

  const Json& id = request["id"];
  const auto method = methods_.find(request["method"].get<std::string>());
  if (method == methods_.end()) {
    return error_reply(id, kMethodNotFound,
                       "the methods are " + joined(std::views::keys(methods_), ", "));
  }
  if (!request.value("params", Json()).empty()) {
    return error_reply(id, kInvalidParams, method->first + " takes no parameters");
  }
  return Json{{"jsonrpc", "2.0"}, {"id", id}, {"result", method->second()}};
}

}  // namespace headway
