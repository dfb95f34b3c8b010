// JSON values as the cells of a table. This brings in the whole JSON library.
#pragma once

#include <nlohmann/json.hpp>

#include "api/json.hpp"
#include "base/text.hpp"

namespace headway {

inline std::string cell(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.empty()) return "-";
  if (!value.is_array()) return value.dump();
  std::vector<std::string> parts;
  for (const Json& element : value) parts.push_back(cell(element));
  return joined(parts, " ");
}

/// The cell of an object's field.
inline std::string cell(const Json& object, const char* key) { return cell(object.at(key)); }

}  // namespace headway
