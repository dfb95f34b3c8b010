#include "api/rpc/rpc.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <ranges>

#include "base/text.hpp"

namespace headway {
namespace {

// JSON-RPC 2.0, 5.1
constexpr int kParseError = -32700;
constexpr int kMethodNotFound = -32601;

constexpr std::size_t kMaxBatch = 64;
constexpr int kMaxDepth = 32;

JsonText error_reply(const Json& id, const RpcError& error) {
  Json details = {{"code", error.code}, {"message", error.message}};
  if (!error.problems.empty()) details["data"] = error.problems;
  return JsonText({{"jsonrpc", "2.0"}, {"id", id}, {"error", std::move(details)}});
}

JsonText result_reply(const Json& id, JsonText result) {
  JsonText reply;
  reply.append(R"({"jsonrpc":"2.0","id":)");
  reply.append(JsonText(id));
  reply.append(R"(,"result":)");
  reply.append(std::move(result));
  reply.append("}");
  return reply;
}

bool is_request(const Json& request) {
  if (!request.is_object()) return false;
  const Json id = request.value("id", Json());
  return request.value("jsonrpc", Json()) == "2.0" && request.value("method", Json()).is_string() &&
         (id.is_null() || id.is_string() || id.is_number());
}

Expected<RpcDispatcher::Params> read_params(const Json& given,
                                            const RpcDispatcher::Signature& signature) {
  std::vector<std::string> names = signature.required;
  std::ranges::copy(signature.optional, std::back_inserter(names));
  RpcDispatcher::Params params;
  for (const auto& [name, value] : given.items()) {
    if (names.empty()) return fail("takes no parameters");
    if (value.is_structured() || value.is_null() || std::ranges::count(names, name) == 0) {
      return fail("takes an object of strings, numbers or booleans: {}", joined(names, ", "));
    }
    params[name] = value.is_string() ? value.get<std::string>() : value.dump();
  }
  for (const std::string& name : signature.required) {
    if (!params.contains(name)) return fail("needs the parameter {}", name);
  }
  return params;
}

}  // namespace

struct RpcDispatcher::Batch {
  Json requests;
  std::function<void(JsonText)> done;
  std::size_t next = 0;
  JsonText replies;
};

void RpcDispatcher::add(std::string name, Signature signature, Method method) {
  methods_[std::move(name)] = {std::move(signature), std::move(method)};
}

void RpcDispatcher::add(std::string name, std::function<Json()> method) {
  add(std::move(name), {}, [method = std::move(method)](const Params&, const Respond& respond) {
    respond(JsonText(method()));
  });
}

void RpcDispatcher::handle(std::string_view request, std::function<void(JsonText)> done) const {
  const auto refuse = [&](int code, std::string message) {
    done(error_reply(nullptr, {code, std::move(message), {}}));
  };
  // Copying a value recurses, so deep ones are not even built.
  bool too_deep = false;
  const auto limit_depth = [&](int depth, Json::parse_event_t, const Json&) {
    too_deep |= depth > kMaxDepth;
    return !too_deep;
  };
  Json parsed = Json::parse(request, limit_depth, false);
  if (too_deep) return refuse(RpcError::kInvalidRequest, "the request is nested too deeply");
  if (parsed.is_discarded()) return refuse(kParseError, "the line is not JSON");

  if (!parsed.is_array()) return call(parsed, done);
  if (parsed.empty() || parsed.size() > kMaxBatch) {
    return refuse(RpcError::kInvalidRequest,
                  fmt::format("a batch holds 1 to {} requests", kMaxBatch));
  }
  call_next(std::make_shared<Batch>(Batch{std::move(parsed), std::move(done), 0, {}}));
}

std::string RpcDispatcher::refusal(int code, std::string message) {
  return error_reply(nullptr, {code, std::move(message), {}}).take(kUntilDone) + "\n";
}

void RpcDispatcher::call_next(const std::shared_ptr<Batch>& batch) const {
  if (batch->next == batch->requests.size()) {
    if (!batch->replies.empty()) batch->replies.append("]");
    return batch->done(std::move(batch->replies));
  }
  call(batch->requests[batch->next++], [this, batch](JsonText reply) {
    if (!reply.empty()) batch->replies.append(batch->replies.empty() ? "[" : ",");
    batch->replies.append(std::move(reply));
    call_next(batch);
  });
}

void RpcDispatcher::call(const Json& request, const std::function<void(JsonText)>& done) const {
  if (!is_request(request)) {
    return done(error_reply(nullptr, {RpcError::kInvalidRequest,
                                      R"(expected an object with "jsonrpc": "2.0" and a "method")",
                                      {}}));
  }
  const Respond respond = [done, id = request.value("id", Json()),
                           wants_reply =
                               request.contains("id")](tl::expected<JsonText, RpcError> result) {
    if (!wants_reply) return done({});
    done(result ? result_reply(id, std::move(*result)) : error_reply(id, result.error()));
  };

  const auto found = methods_.find(request["method"].get<std::string>());
  if (found == methods_.end()) {
    return respond(tl::unexpected(RpcError{
        kMethodNotFound, "the methods are " + joined(std::views::keys(methods_), ", "), {}}));
  }
  const auto& [signature, method] = found->second;
  const auto params = read_params(request.value("params", Json()), signature);
  if (params) return method(*params, respond);
  respond(
      tl::unexpected(RpcError{RpcError::kInvalidParams, found->first + " " + params.error(), {}}));
}

}  // namespace headway
