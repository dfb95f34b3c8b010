#pragma once

#include <string>

#include "base/expected.hpp"

namespace headway {

/// Sends one line to the control socket and returns the line that comes back.
Expected<std::string> exchange_line(const std::string& socket_path, const std::string& request);

}  // namespace headway
