#pragma once

#include "config/reader/document.hpp"

namespace headway {

/// The text of a file that is UTF-8, or UTF-16 in either byte order. Any other encoding would be a
/// guess, and is refused.
tl::expected<std::string, Problem> to_utf8(std::string bytes);

}  // namespace headway
