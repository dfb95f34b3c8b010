// Runs on every frame that an `interface` port receives. It hands packets for services and steered
// prefixes to the workers, and leaves everything else to Linux.
#include "divert.h"

#include <linux/bpf.h>
#include <linux/if_ether.h>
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

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __type(key, __u32);
  __type(value, __u8[ETH_ALEN]);
} port_mac SEC(".maps");

static __always_inline int is_for_this_port(const struct ethhdr* ethernet) {
  const __u32 first = 0;
  const __u8* mac = bpf_map_lookup_elem(&port_mac, &first);
  if (!mac) return 0;
  __u8 difference = 0;
  for (int i = 0; i < ETH_ALEN; ++i) difference |= mac[i] ^ ethernet->h_dest[i];
  return difference == 0;
}

// Fills in the key, and says whether the destination can cross a router; see is_routable().
static __always_inline int read_destination(const struct ethhdr* ethernet, const void* end,
                                            struct DivertKey* key) {
  const __u8* address = key->address;
  if (ethernet->h_proto == bpf_htons(ETH_P_IP)) {
    const struct iphdr* ip = (const void*)(ethernet + 1);
    if ((const void*)(ip + 1) > end) return 0;
    key->length = kDivertKeyHeaderBits + 32;
    key->ip_version = 4;
    __builtin_memcpy(key->address, &ip->daddr, 4);
    return address[0] != 0 && address[0] != 127 && (address[0] & 0xf0) != 224 &&
           !(address[0] == 169 && address[1] == 254) && ip->daddr != 0xffffffff;
  }
  if (ethernet->h_proto == bpf_htons(ETH_P_IPV6)) {
    const struct ipv6hdr* ip = (const void*)(ethernet + 1);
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

SEC("xdp")
int headway_divert(struct xdp_md* context) {
  const struct ethhdr* ethernet = (const void*)(long)context->data;
  const void* end = (const void*)(long)context->data_end;
  struct DivertKey key = {};
  if ((const void*)(ethernet + 1) > end || !is_for_this_port(ethernet) ||
      !read_destination(ethernet, end, &key) ||
      !(diverts(&key, kDivertSteering) || diverts(&key, kDivertServices))) {
    return XDP_PASS;
  }
  // A dead daemon's sockets are gone from the map, and then Linux gets the packet after all.
  return (int)bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS);
}

char program_license[] SEC("license") = "Dual BSD/GPL";
