#include "api/rpc.hpp"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

namespace headway {
namespace {

std::optional<std::string> reply_to(std::string_view request) {
  RpcDispatcher dispatcher;
  dispatcher.add("answer", [] { return Json(42); });
  return dispatcher.handle(request);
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

}  // namespace
}  // namespace headway
