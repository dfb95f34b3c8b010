// Paths to the north and to the south, with windows given in milliseconds from kMonday.
#pragma once

#include <gmock/gmock.h>

#include "base/time_text.hpp"
#include "support/rig.hpp"
#include "time_printers.hpp"

namespace headway::test {

inline constexpr PortIndex kNorthPort = 1;
inline constexpr PortIndex kSouthPort = 2;

inline std::string window(int from, int until) {
  return fmt::format("schedule = {{ start = {}, end = {} }}\n",
                     format_instant(kMonday + 1ms * from), format_instant(kMonday + 1ms * until));
}

inline std::string path_by(PortIndex port, int preference, std::string_view extra = "") {
  return fmt::format(
      "[[policy.path]]\npreference = {}\nsegment_list = [{{ segments = 'fc00:0:{}::' }}]\n{}\n",
      preference, port, extra);
}

/// The port by which a steered packet leaves at that time, or 0.
inline int port_at(Rig& rig, Instant time) { return rig.send(ipv6_flow(), time).port.value_or(0); }

}  // namespace headway::test
