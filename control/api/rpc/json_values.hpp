// How our values appear in JSON. This brings in the whole JSON library, so it is for source files.
#pragma once

#include <charconv>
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

/// An integer if the seconds are whole, and otherwise the number nearest to their decimals.
inline Json seconds_of(Duration duration) {
  if (!has_fraction(duration)) return to_seconds(duration);
  const std::string text = format_seconds(duration);
  double seconds = 0;
  std::from_chars(text.data(), text.data() + text.size(), seconds);
  return seconds;
}

inline Json time_or_null(const std::optional<Instant>& time) {
  return time ? Json(format_instant(*time)) : Json();
}

}  // namespace headway
