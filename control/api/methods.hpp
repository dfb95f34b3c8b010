// The methods that change nothing. What they are given must live as long as the dispatcher.
#pragma once

#include "api/events.hpp"
#include "api/rpc.hpp"
#include "api/scene.hpp"
#include "headway/inspector.hpp"

namespace headway {

/// show.*
void add_show_methods(RpcDispatcher& methods, const Scene& scene);

/// It needs no daemon.
void add_timeline_method(RpcDispatcher& methods, const Compiler& compiler, const Clock& clock);

/// explain, trace, capture and events
void add_inspection_methods(RpcDispatcher& methods, const Scene& scene, Inspector& inspector,
                            Events& events);

}  // namespace headway
