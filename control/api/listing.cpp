#include "api/listing.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "base/slice.hpp"

namespace headway {
namespace {

struct Listing {
  NextItem next;
  RpcDispatcher::Respond respond;
  JsonText text;
  bool has_items = false;
};

void go_on(EventLoop& loop, const std::shared_ptr<Listing>& listing) {
  const bool more = work_for(kTurn, [&] {
    const Json item = listing->next();
    if (item.is_null()) return false;
    if (std::exchange(listing->has_items, true)) listing->text.append(",");
    listing->text.append(JsonText(item));
    return true;
  });
  if (more) return loop.post([&loop, listing] { go_on(loop, listing); });
  listing->text.append("]}");
  listing->respond(std::move(listing->text));
}

}  // namespace

void respond_with_list(EventLoop& loop, const Json& head, std::string_view name, NextItem next,
                       RpcDispatcher::Respond respond) {
  JsonText text(head);
  text.pieces().back().pop_back();  // the closing brace
  text.append(fmt::format(R"({}"{}":[)", head.empty() ? "" : ",", name));
  go_on(loop,
        std::make_shared<Listing>(Listing{std::move(next), std::move(respond), std::move(text)}));
}

}  // namespace headway
