#pragma once

#include <string>
#include <string_view>

#include "api/json.hpp"

namespace headway {

/// The result of the method show.`subject`, as tables for a person.
std::string render(std::string_view subject, const Json& result);

std::string render_policies(const Json& result);
std::string render_services(const Json& result);

}  // namespace headway
