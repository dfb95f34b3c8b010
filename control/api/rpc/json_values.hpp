// How our values appear in JSON. This brings in the whole JSON library, so it is for source files.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "api/rpc/json.hpp"
#include "base/text.hpp"
#include "base/time_text.hpp"

namespace headway {

template <HasText T>
void to_json(Json& json, const T& value) {
  json = to_string(value);
}

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

inline Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

inline Json time_or_null(const std::optional<Instant>& time) {
  return time ? Json(format_instant(*time)) : Json();
}

}  // namespace headway
