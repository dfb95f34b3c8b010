// The text of a reply. A long list in it is written only as fast as its reader takes it, and a
// slice at a time, so it costs little memory and holds up nothing.
#pragma once

#include <deque>
#include <functional>
#include <string>
#include <string_view>

#include "api/json.hpp"
#include "base/slice.hpp"

namespace headway {

/// Gives the next item of a list, `false` if it needs more time, or null at the list's end. Other
/// work runs between two calls, so it must keep its place by key and not by iterator.
using NextItem = std::function<Json()>;

class JsonText {
 public:
  JsonText() = default;
  explicit JsonText(const Json& value);
  /// The object `head`, with a list as its last field.
  JsonText(const Json& head, std::string_view name, NextItem next);

  void append(std::string text);
  void append(JsonText text);

  bool empty() const { return parts_.empty(); }
  /// Takes off the front as much as can be written in a slice.
  std::string take(Slice slice);

 private:
  /// Text, or else the items of a list.
  struct Part {
    std::string text;
    NextItem next;
    bool has_items = false;
  };

  std::deque<Part> parts_;
};

}  // namespace headway
