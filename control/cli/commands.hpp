// What `headway` does. Each returns its exit code, or throws.
#pragma once

#include "api/rpc/json.hpp"
#include "cli/options.hpp"

namespace headway {

int run_command(const ClientOptions& options);

// These commands run until they reach their --count or are interrupted.
int watch(const ClientOptions& options, const Json& params);
int follow_trace(const ClientOptions& options);
int follow_capture(const ClientOptions& options);
int follow_events(const ClientOptions& options);

/// An indent of -1 gives one line.
std::string json_text(const Json& value, int indent = 2);
/// What the command prints of its method's result.
std::string result_text(const ClientOptions& options, const Json& result);

}  // namespace headway
