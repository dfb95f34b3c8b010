#include "api/rpc/rpc.hpp"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/event_loop.hpp"
#include "base/text.hpp"

namespace headway {
namespace {

using Params = RpcDispatcher::Params;
using Respond = RpcDispatcher::Respond;

/// Runs a loop until the reply has come.
std::optional<std::string> reply_to(std::string_view request) {
  EventLoop loop;
  RpcDispatcher dispatcher;
  dispatcher.add("answer", [] { return Json(42); });
  dispatcher.add("count", {{"to"}, {"unit"}}, [&](const Params& params, const Respond& respond) {
    const auto next = [last = std::stoi(params.at("to")), number = 0]() mutable {
      return ++number <= last ? Json(number) : Json();
    };
    loop.post([next, respond] { respond(JsonText({{"a", 1}}, "list", next)); });
  });
  std::string reply;
  dispatcher.handle(request, [&](JsonText text) {
    while (!text.empty()) reply += text.take(Slice{0});
    loop.post([&] { loop.stop(); });
  });
  loop.run();
  return reply.empty() ? std::nullopt : std::optional(reply);
}

int error_code_of(std::string_view request) {
  return Json::parse(reply_to(request).value_or("")).at("error").at("code");
}

TEST(Rpc, AnswersWithTheRequestsId) {
  EXPECT_EQ(reply_to(R"({"jsonrpc": "2.0", "id": "a", "method": "answer", "params": {}})"),
            R"({"jsonrpc":"2.0","id":"a","result":42})");
}

TEST(Rpc, AnswersABatchButNoNotification) {
  EXPECT_EQ(reply_to(R"({"jsonrpc": "2.0", "method": "answer"})"), std::nullopt);
  EXPECT_EQ(
      reply_to(
          R"([{"jsonrpc": "2.0", "method": "answer"}, {"jsonrpc": "2.0", "id": 1, "method": "answer"}])"),
      R"([{"jsonrpc":"2.0","id":1,"result":42}])");
}

TEST(Rpc, UsesTheStandardErrorCodes) {
  EXPECT_EQ(error_code_of("{"), -32700);
  EXPECT_EQ(error_code_of("\"\xff\""), -32700);
  EXPECT_EQ(error_code_of("7"), -32600);
  EXPECT_EQ(error_code_of("[]"), -32600);
  EXPECT_EQ(error_code_of(R"({"id": 1, "method": "answer"})"), -32600);
  EXPECT_EQ(error_code_of(std::string(100'000, '[') + std::string(100'000, ']')), -32600);
  EXPECT_EQ(error_code_of(R"({"jsonrpc": "2.0", "id": 1, "method": "question"})"), -32601);
  EXPECT_EQ(error_code_of(R"({"jsonrpc": "2.0", "id": 1, "method": "answer", "params": [1]})"),
            -32602);
}

TEST(Rpc, ChecksParametersByName) {
  for (const auto* params :
       {"{}", R"({"to": null})", R"({"to": "1", "by": "2"})", R"(["1"])", "1"}) {
    EXPECT_EQ(error_code_of(fmt::format(
                  R"({{"jsonrpc": "2.0", "id": 1, "method": "count", "params": {}}})", params)),
              -32602)
        << params;
  }
}

TEST(Rpc, KeepsTheOrderOfABatchWhoseAnswersTakeManyTurns) {
  const Json replies = Json::parse(reply_to(R"([
      {"jsonrpc": "2.0", "id": 1, "method": "count", "params": {"to": "100000"}},
      {"jsonrpc": "2.0", "id": 2, "method": "count", "params": {"to": "0"}},
      {"jsonrpc": "2.0", "id": 3, "method": "answer"}])")
                                       .value_or(""));
  EXPECT_EQ(replies.at(0).at("result").at("list").size(), 100'000U);
  EXPECT_EQ(replies.at(1).at("result").dump(), R"({"a":1,"list":[]})");
  EXPECT_EQ(replies.at(2).at("result"), 42);
}

}  // namespace
}  // namespace headway
