/* Runs in the kernel, on each frame of a shared interface. UDP to a listen address goes to the
 * AF_XDP socket of its queue, and all else stays with the kernel. Empty maps divert nothing. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "packet.h"

#define FAMILY_IPV4 2  /* AF_INET */
#define FAMILY_IPV6 10 /* AF_INET6 */

/* The layout of rw_addr_t. */
struct endpoint {
	__u8 bytes[16];
	__u16 port;
	__u16 family;
};

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, RW_ENDPOINTS_MAX);
	__type(key, struct endpoint);
	__type(value, __u8);
} endpoints SEC(".maps");

/* The name is the one that DPDK's driver looks for. */
struct {
	__uint(type, BPF_MAP_TYPE_XSKMAP);
	__uint(max_entries, RW_QUEUES_MAX);
	__type(key, __u32);
	__type(value, __u32);
} xsks_map SEC(".maps");

static __always_inline __u16 read16(const __u8 *at)
{
	return (__u16)(at[0] << 8 | at[1]);
}

/* Both return the offset of the UDP header, or 0: to compare a packet pointer with NULL would take
 * CAP_PERFMON. A first fragment has the header, and is taken so that it can be counted. */
static __always_inline __u32 find_udp4(const __u8 *ip, const __u8 *end, struct endpoint *key)
{
	if (ip + RW_IPV4_SIZE > end || ip[RW_IPV4_AT_PROTOCOL] != RW_PROTOCOL_UDP ||
	    (read16(ip + RW_IPV4_AT_FRAGMENT) & RW_IPV4_OFFSET) != 0) {
		return 0;
	}
	key->family = FAMILY_IPV4;
	__builtin_memcpy(key->bytes, ip + RW_IPV4_AT_DESTINATION, 4);
	return (ip[0] & 0x0f) * 4;
}

static __always_inline __u32 find_udp6(const __u8 *ip, const __u8 *end, struct endpoint *key)
{
	const __u8 *next = ip + RW_IPV6_SIZE;
	if (next + RW_IPV6_FRAGMENT_SIZE > end) {
		return 0;
	}
	key->family = FAMILY_IPV6;
	__builtin_memcpy(key->bytes, ip + RW_IPV6_AT_DESTINATION, 16);
	if (ip[RW_IPV6_AT_PROTOCOL] == RW_PROTOCOL_FRAGMENT && next[0] == RW_PROTOCOL_UDP &&
	    (read16(next + RW_IPV6_FRAGMENT_AT_OFFSET) & RW_IPV6_OFFSET) == 0) {
		return RW_IPV6_SIZE + RW_IPV6_FRAGMENT_SIZE;
	}
	return ip[RW_IPV6_AT_PROTOCOL] == RW_PROTOCOL_UDP ? RW_IPV6_SIZE : 0;
}

/* In fixed steps, one for each bit of the size: adding a variable to a packet pointer would take
 * CAP_PERFMON too. */
static __always_inline const __u8 *skip_header(const __u8 *at, __u32 size)
{
#pragma unroll
	for (int bit = 2; bit < 6; bit++) {
		if (size & 1 << bit) {
			at += 1 << bit;
			barrier_var(at);
		}
	}
	return at;
}

SEC("xdp")
int rootward_filter(struct xdp_md *context)
{
	/* NOLINTBEGIN(performance-no-int-to-ptr): the kernel gives these pointers as integers */
	const __u8 *end = (const __u8 *)(long)context->data_end;
	const __u8 *ip = (const __u8 *)(long)context->data + RW_ETHERNET_SIZE;
	/* NOLINTEND(performance-no-int-to-ptr) */
	if (ip + RW_VLANS_MAX * RW_VLAN_SIZE > end) {
		return XDP_PASS;
	}
	__u16 type = read16(ip - 2);
#pragma unroll
	for (int tags = 0; tags < RW_VLANS_MAX; tags++) {
		if (type == RW_ETHERTYPE_VLAN || type == RW_ETHERTYPE_QINQ) {
			ip += RW_VLAN_SIZE;
			type = read16(ip - 2);
		}
	}
	struct endpoint key = {0};
	__u32 offset = 0;
	if (type == RW_ETHERTYPE_IPV4) {
		offset = find_udp4(ip, end, &key);
	} else if (type == RW_ETHERTYPE_IPV6) {
		offset = find_udp6(ip, end, &key);
	}
	const __u8 *udp = skip_header(ip, offset);
	if (offset < RW_IPV4_SIZE || udp + RW_UDP_SIZE > end) {
		return XDP_PASS;
	}
	key.port = read16(udp + RW_UDP_AT_DESTINATION);
	if (bpf_map_lookup_elem(&endpoints, &key) == NULL) {
		return XDP_PASS;
	}
	return (int)bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS);
}
