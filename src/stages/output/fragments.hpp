// Splitting a packet that is ready to leave.
//
// DPDK's fragmenter would put the SRH behind the Fragment header, where transit nodes cannot see
// it (RFC 8200, 4.5).
#pragma once

#include <cstddef>
#include <cstdint>

#include "stages/common/context.hpp"

namespace headway {

// Both functions put a chain of fragments in the place of the packet's frame, and add it to the
// burst's `fragmented`. They return false after counting a drop.

/// `overhead` is the size of the outer headers, which each fragment repeats.
bool fragment_outer(Burst& burst, std::size_t index, std::size_t overhead, std::size_t mtu,
                    std::uint32_t identification, const Context& context);

/// RFC 791, 3.2
bool fragment_ipv4(Burst& burst, std::size_t index, std::size_t mtu, const Context& context);

}  // namespace headway
