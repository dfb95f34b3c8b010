#pragma once

#include "api/rpc.hpp"
#include "base/event_loop.hpp"

namespace headway {

/// Gives the next item of a list, or null at its end. Other work runs between two calls, so it
/// must keep its place by key and not by iterator.
using NextItem = std::function<Json()>;

/// Answers with the object `head` and, as its last field, a list of any length. That is built over
/// as many turns of the loop as it takes.
void respond_with_list(EventLoop& loop, const Json& head, std::string_view name, NextItem next,
                       RpcDispatcher::Respond respond);

}  // namespace headway
