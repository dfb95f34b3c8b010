#include "api/rpc/json_text.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <utility>

namespace headway {
namespace {

std::string dump(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

JsonText::JsonText(const Json& value) { append(dump(value)); }

JsonText::JsonText(const Json& head, std::string_view name, NextItem next) {
  std::string opening = dump(head);
  opening.pop_back();
  append(fmt::format(R"({}{}"{}":[)", opening, head.empty() ? "" : ",", name));
  parts_.push_back({{}, std::move(next)});
  append("]}");
}

void JsonText::append(std::string text) { parts_.push_back({std::move(text), {}}); }

void JsonText::append(JsonText text) {
  std::ranges::move(text.parts_, std::back_inserter(parts_));
  std::ranges::move(text.feeds_, std::back_inserter(feeds_));
}

std::string JsonText::take(Slice slice) {
  std::string taken;
  work_for(slice, [&] {
    if (parts_.empty()) return false;
    Part& part = parts_.front();
    const Json item = part.next ? part.next() : Json();
    if (item.is_null()) {
      taken += part.text;
      parts_.pop_front();
    } else if (!item.is_boolean()) {
      taken += (std::exchange(part.has_items, true) ? "," : "") + dump(item);
    }
    return true;
  });
  return taken;
}

bool drain(Feed& feed, Slice slice, std::string& text) {
  return work_for(slice, [&] {
    Json params = feed.next();
    if (params.is_null()) feed.next = nullptr;
    if (!params.is_object()) return params == true;
    text += dump({{"jsonrpc", "2.0"}, {"method", feed.method}, {"params", std::move(params)}});
    text += '\n';
    return true;
  });
}

}  // namespace headway
