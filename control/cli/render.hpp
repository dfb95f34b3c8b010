#pragma once

#include <string>
#include <string_view>

#include "api/rpc/json.hpp"

namespace headway {

/// The result of a method, as text for a person. It is empty if success needs no words.
std::string render(std::string_view method, const Json& result);

std::string render_policies(const Json& result);
std::string render_services(const Json& result);
std::string render_flows(const Json& result);
/// The result of `explain`, or one packet of `trace`, as text.
std::string render_packet_trace(const Json& trace);
std::string render_event(const Json& event);

}  // namespace headway
