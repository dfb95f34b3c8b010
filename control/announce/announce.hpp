#pragma once

#include <string>

namespace headway {

/// `headway announce`: runs until SIGINT or SIGTERM, and returns the exit code.
int announce(const std::string& path);

}  // namespace headway
