#pragma once

#include <string>

#include "config/config.hpp"

namespace headway {

/// Makes every thread give up, for good, the capabilities that only the start needs. Call it once
/// the ports are open and the sockets are bound. It logs what stays.
void drop_capabilities(const Config& config, const std::string& config_path);

}  // namespace headway
