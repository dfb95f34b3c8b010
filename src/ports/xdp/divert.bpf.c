// Runs on every frame that an `interface` port receives. It hands the workers the packets for SIDs,
// services and steered prefixes, and the probes, and leaves everything else to Linux.
#include "divert.h"

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>

// These need the kernel's types above.
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

// DPDK's driver finds this map by its name, and fills it.
struct {
  __uint(type, BPF_MAP_TYPE_XSKMAP);
  __uint(max_entries, kDivertMaxQueues);
  __type(key, __u32);
  __type(value, __u32);
} xsks_map SEC(".maps");

// 1 diverts. 0 marks a plain route or a host address inside a steered prefix.
struct {
  __uint(type, BPF_MAP_TYPE_LPM_TRIE);
  __uint(max_entries, kDivertMaxPrefixes);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __type(key, struct DivertKey);
  __type(value, __u8);
} prefixes SEC(".maps");

// By VLAN tag, with the untagged port at 0. A tag that is no port's has an address of zeros.
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 4096);
  __type(key, __u32);
  __type(value, __u8[ETH_ALEN]);
} port_macs SEC(".maps");

struct VlanTag {
  __be16 control;
  __be16 ether_type;
};

struct TunnelError {
  struct ipv6hdr ip;
  __u8 type;
  __u8 rest[7];
  struct ipv6hdr quoted;
};

static __always_inline int have_one_value(const __u8* a, const __u8* b) {
  __u8 difference = 0;
  for (int i = 0; i < ETH_ALEN; ++i) difference |= a[i] ^ b[i];
  return difference == 0;
}

// Linux takes a VLAN's frames at its parent's address too.
static __always_inline int is_for_port(const struct ethhdr* ethernet, __u32 vlan) {
  const __u32 untagged = 0;
  const __u8 none[ETH_ALEN] = {};
  const __u8* own = bpf_map_lookup_elem(&port_macs, &vlan);
  const __u8* parents = bpf_map_lookup_elem(&port_macs, &untagged);
  if (!own || !parents || have_one_value(own, none)) return 0;
  return have_one_value(own, ethernet->h_dest) || have_one_value(parents, ethernet->h_dest);
}

// Fills in the key, and says whether the destination can cross a router; see is_routable().
static __always_inline int read_destination(__be16 ether_type, const void* packet, const void* end,
                                            struct DivertKey* key) {
  const __u8* address = key->address;
  if (ether_type == bpf_htons(ETH_P_IP)) {
    const struct iphdr* ip = packet;
    if ((const void*)(ip + 1) > end) return 0;
    key->length = kDivertKeyHeaderBits + 32;
    key->ip_version = 4;
    __builtin_memcpy(key->address, &ip->daddr, 4);
    return address[0] != 0 && address[0] != 127 && (address[0] & 0xf0) != 224 &&
           !(address[0] == 169 && address[1] == 254) && ip->daddr != 0xffffffff;
  }
  if (ether_type == bpf_htons(ETH_P_IPV6)) {
    const struct ipv6hdr* ip = packet;
    if ((const void*)(ip + 1) > end) return 0;
    key->length = kDivertKeyHeaderBits + 128;
    key->ip_version = 6;
    __builtin_memcpy(key->address, &ip->daddr, 16);
    return (ip->daddr.in6_u.u6_addr32[0] | ip->daddr.in6_u.u6_addr32[1]) != 0 &&
           address[0] != 0xff && !(address[0] == 0xfe && (address[1] & 0xc0) == 0x80);
  }
  return 0;
}

static __always_inline int diverts(struct DivertKey* key, __u8 table) {
  key->table = table;
  const __u8* verdict = bpf_map_lookup_elem(&prefixes, key);
  return verdict && *verdict;
}

static __always_inline int is_tunnel_error(const struct TunnelError* error, const void* end) {
  if ((const void*)(error + 1) > end || error->ip.nexthdr != IPPROTO_ICMPV6 || error->type >= 128)
    return 0;
  __u8 next = error->quoted.nexthdr;
  if (next == IPPROTO_FRAGMENT) {
    if ((const void*)(error + 1) + 1 > end) return 0;
    next = *(const __u8*)(error + 1);
  }
  return next == IPPROTO_ROUTING || next == IPPROTO_IPV6 || next == IPPROTO_IPIP;
}

// Adds the port to the key, if UDP follows the IPv6 header or an SRH that has no segments left.
static __always_inline int read_udp_port(const struct ipv6hdr* ip, const void* end,
                                         struct DivertKey* key) {
  const __u8* header = (const void*)(ip + 1);
  if ((const void*)(header + 8) > end) return 0;
  __u8 protocol = ip->nexthdr;
  if (protocol == IPPROTO_ROUTING && header[3] == 0) {
    protocol = header[0];
    header += 8 + 8 * (__u64)header[1];
    if ((const void*)(header + 8) > end) return 0;
  }
  if (protocol != IPPROTO_UDP) return 0;
  key->length += 16;
  __builtin_memcpy(key->port, header + 2, 2);
  return 1;
}

static __always_inline int is_for_workers(__be16 ether_type, const void* packet, const void* end) {
  struct DivertKey key = {};
  if (!read_destination(ether_type, packet, end, &key)) return 0;
  // Most of what is diverted is in the last table.
  for (int table = kDivertTables - 1; table >= 0; --table) {
    if (diverts(&key, (__u8)table)) return 1;
  }
  if (key.ip_version != 6) return 0;
  if (is_tunnel_error(packet, end)) return diverts(&key, kDivertTunnelErrors);
  return read_udp_port(packet, end, &key) && diverts(&key, kDivertProbes);
}

static __always_inline int is_tag(__be16 ether_type) {
  return ether_type == bpf_htons(ETH_P_8021Q) || ether_type == bpf_htons(ETH_P_8021AD);
}

static __always_inline __u32 vlan_of(const struct VlanTag* tag) {
  return bpf_ntohs(tag->control) & 0xfff;
}

static __always_inline int is_diverted(const struct ethhdr* ethernet, const void* end) {
  const struct VlanTag* tag = (const void*)(ethernet + 1);
  if ((const void*)(tag + 2) > end) return 0;
  if (!is_tag(ethernet->h_proto)) {
    return is_for_port(ethernet, 0) && is_for_workers(ethernet->h_proto, tag, end);
  }
  const __u32 vlan = vlan_of(tag);
  // Linux looks through any number of tags of VLAN 0, so the workers have to.
  if (vlan == 0 && is_tag(tag->ether_type)) return 1;
  if (vlan != 0 && ethernet->h_proto != bpf_htons(ETH_P_8021Q)) return 0;
  if (!is_for_port(ethernet, vlan)) return 0;
  if (is_tag(tag->ether_type)) return vlan_of(tag + 1) == 0;
  return is_for_workers(tag->ether_type, tag + 1, end);
}

SEC("xdp")
int headway_divert(struct xdp_md* context) {
  if (!is_diverted((const void*)(long)context->data, (const void*)(long)context->data_end)) {
    return XDP_PASS;
  }
  // A dead daemon's sockets are gone from the map, and then Linux gets the packet after all.
  return (int)bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS);
}

char program_license[] SEC("license") = "Dual BSD/GPL";
