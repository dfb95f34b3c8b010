// Values to JSON and back. A structure takes part by having a function `fields(field, value)` that
// calls `field(name, member)` for each member. An enumeration needs `is_known(value)`. This brings
// in the whole JSON library.
#pragma once

#include <map>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/text.hpp"
#include "base/time_text.hpp"

namespace headway {

template <class T>
concept PlainValue = std::is_scalar_v<T> || std::is_same_v<T, std::string>;

// A value that is stored as another has these two functions.
inline Duration to_stored(Instant time) { return time.time_since_epoch(); }
inline void from_stored(Duration since_epoch, Instant& time) { time = Instant(since_epoch); }

/// Writes a structure as JSON, without its empty or absent members.
class Packer {
 public:
  template <class T>
  Packer& operator()(const char* name, const T& value) {
    if (nlohmann::json packed = pack(value); !packed.empty()) object_[name] = std::move(packed);
    return *this;
  }

  /// An empty list differs from an absent one.
  template <class T>
  Packer& operator()(const char* name, const std::optional<std::vector<T>>& list) {
    if (list) object_[name] = list->empty() ? nlohmann::json::array() : pack(*list);
    return *this;
  }

  template <class T>
  static nlohmann::json pack(const T& value) {
    if constexpr (PlainValue<T>) {
      return value;
    } else if constexpr (std::is_same_v<T, Duration>) {
      // As a JSON number, a fraction would be rounded to a double.
      return has_fraction(value) ? pack(format_seconds(value)) : pack(to_seconds(value));
    } else if constexpr (requires { to_stored(value); }) {
      return pack(to_stored(value));
    } else if constexpr (std::is_same_v<T, IpAddress> || std::is_same_v<T, Ipv6Address> ||
                         std::is_same_v<T, Prefix>) {
      return to_string(value);
    } else if constexpr (requires { *value; }) {
      return value ? pack(*value) : nlohmann::json();
    } else if constexpr (requires { value.second; }) {
      return nlohmann::json::array({pack(value.first), pack(value.second)});
    } else if constexpr (requires { value.begin(); }) {
      nlohmann::json list;
      for (const auto& element : value) list.push_back(pack(element));
      return list;
    } else {
      Packer packer;
      // fields() takes a mutable value for the sake of unpacking. We only read it.
      fields(packer, const_cast<T&>(value));
      return std::move(packer.object_);
    }
  }

 private:
  nlohmann::json object_ = nlohmann::json::object();
};

/// A member whose field is missing keeps its default, unless it is a pointer. Throws on anything
/// of the wrong form.
class Unpacker {
 public:
  template <class T>
  Unpacker& operator()(const char* name, T& value) {
    if (const auto field = object_.find(name); field != object_.end()) unpack(*field, value);
    return *this;
  }

  template <class T>
  Unpacker& operator()(const char* name, std::shared_ptr<const T>& value) {
    auto made = std::make_shared<T>();
    unpack(object_.at(name), *made);
    value = std::move(made);
    return *this;
  }

  template <class T>
  static void unpack(const nlohmann::json& packed, T& value) {
    if constexpr (std::is_enum_v<T>) {
      std::underlying_type_t<T> number = 0;
      unpack(packed, number);
      value = T{number};
      if (!is_known(value)) throw std::range_error(packed.dump() + " has no meaning there");
    } else if constexpr (std::is_unsigned_v<T> && !std::is_same_v<T, bool>) {
      // The library would convert any number, whether or not it fits.
      if (!packed.is_number_unsigned() || !std::in_range<T>(packed.get<std::uint64_t>())) {
        throw std::range_error("a number is missing, or out of range");
      }
      packed.get_to(value);
    } else if constexpr (PlainValue<T>) {
      packed.get_to(value);
    } else if constexpr (std::is_same_v<T, Duration>) {
      value = unpack_duration(packed);
    } else if constexpr (requires { to_stored(value); }) {
      auto stored = to_stored(value);
      unpack(packed, stored);
      from_stored(stored, value);
    } else if constexpr (std::is_same_v<T, IpAddress>) {
      value = parse_address(packed.get<std::string>()).value();
    } else if constexpr (std::is_same_v<T, Ipv6Address>) {
      value = parse_address(packed.get<std::string>()).value().mapped();
    } else if constexpr (std::is_same_v<T, Prefix>) {
      value = parse_prefix(packed.get<std::string>()).value();
    } else if constexpr (requires { value.has_value(); }) {
      unpack(packed, value.emplace(typename T::value_type{}));
    } else if constexpr (requires { typename T::mapped_type; }) {
      for (const nlohmann::json& pair : packed) {
        typename T::key_type key;
        unpack(pair.at(0), key);
        unpack(pair.at(1), value[key]);
      }
    } else if constexpr (requires { value.begin(); }) {
      for (const nlohmann::json& element : packed) unpack(element, value.emplace_back());
    } else {
      Unpacker unpacker(packed);
      fields(unpacker, value);
    }
  }

 private:
  static Duration unpack_duration(const nlohmann::json& packed) {
    if (packed.is_string()) return parse_duration(packed.get<std::string>()).value();
    std::uint64_t seconds = 0;
    unpack(packed, seconds);
    return from_seconds(seconds);
  }

  explicit Unpacker(const nlohmann::json& object) : object_(object) {}

  const nlohmann::json& object_;
};

}  // namespace headway
