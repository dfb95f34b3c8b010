// The methods that change nothing. What they are given must live as long as the dispatcher.
#pragma once

#include "api/rpc/rpc.hpp"
#include "api/show/event_stream.hpp"
#include "api/show/show_context.hpp"
#include "headway/dataplane/inspector.hpp"

namespace headway {

/// show.*
void add_show_methods(RpcDispatcher& methods, const ShowContext& context);

/// The method `timeline`, which also works without a daemon.
void add_timeline_method(RpcDispatcher& methods, const Compiler& compiler, const Clock& clock);

/// explain, trace, capture and events
void add_inspection_methods(RpcDispatcher& methods, const ShowContext& context,
                            Inspector& inspector, EventStream& events);

}  // namespace headway
