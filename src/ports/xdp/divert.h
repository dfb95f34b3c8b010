// The maps that the XDP program and its loader share.
#pragma once

#include <linux/types.h>

// A key of the `prefixes` map. One trie holds all tables and both families: `length` counts the
// bits of `table` and `ip_version` too.
// NOLINTBEGIN(modernize-avoid-c-arrays): this is C
struct DivertKey {
  __u32 length;
  __u8 table;
  __u8 ip_version;
  __u8 address[16];
  // Only in kDivertProbes: the UDP destination port.
  __u8 port[2];
};
// NOLINTEND(modernize-avoid-c-arrays)

enum {
  kDivertKeyHeaderBits = 16,
  // The first tables are the workers' own, numbered as `Lookup` numbers them.
  kDivertTables = 4,
  // The outer source address, for which only errors about our tunnels are diverted.
  kDivertTunnelErrors = 4,
  // The addresses and UDP ports at which we take probes and their replies.
  kDivertProbes = 5,
  kDivertMaxPrefixes = 4 * 1024 * 1024,
  kDivertMaxQueues = 64,
};
