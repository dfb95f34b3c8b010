#pragma once

#include <nlohmann/json_fwd.hpp>

namespace headway {

/// Keeps keys in the order written, which is the order in which a person would read them.
using Json = nlohmann::ordered_json;

}  // namespace headway
