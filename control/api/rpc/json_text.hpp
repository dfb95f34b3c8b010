// The text of a reply. A long list in it is written only as fast as its reader takes it, and a
// slice at a time, so it costs little memory and holds up nothing.
#pragma once

#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "api/rpc/json.hpp"
#include "base/slice.hpp"

namespace headway {

/// Gives the next item of a list, `false` if it needs more time, or null at the list's end. Other
/// work runs between two calls, so it must keep its place by key and not by iterator.
using NextItem = std::function<Json()>;

/// Notifications that follow a reply. For these, `false` from `next` means that none is due yet,
/// and `true` that it has more work to do.
struct Feed {
  std::string method;
  NextItem next;
};

class JsonText {
 public:
  JsonText() = default;
  explicit JsonText(const Json& value);
  /// The object `head`, with a list as its last field.
  JsonText(const Json& head, std::string_view name, NextItem next);

  void append(std::string text);
  void append(JsonText text);

  /// The feed starts once all the text is written.
  void follow_with(Feed feed) { feeds_.push_back(std::move(feed)); }
  std::vector<Feed> take_feeds() { return std::exchange(feeds_, {}); }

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
  std::vector<Feed> feeds_;
};

/// Adds a line to `text` for each notification that is due. It empties the `next` of a feed that
/// has ended, and returns true if the slice was too short.
bool drain(Feed& feed, Slice slice, std::string& text);

}  // namespace headway
