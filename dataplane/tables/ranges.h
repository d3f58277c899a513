/* A set of prefixes, merged into sorted, disjoint ranges, which a binary search tries without a
 * branch that depends on the client. Immutable once filled. */
#pragma once

#include <endian.h>

#include "rootward/addr.h"

/* An address with its first bit on top, so that both families share the code. */
typedef unsigned __int128 rw_point_t;

typedef struct rw_range {
	rw_point_t first, last;
} rw_range_t;

typedef struct rw_range_list {
	rw_range_t *items;
	size_t count;
} rw_range_list_t;

typedef struct rw_ranges {
	rw_range_list_t ipv4, ipv6;
} rw_ranges_t;

/* Into a zeroed set, which is to be cleared even if memory ran out. */
bool rw_ranges_fill(rw_ranges_t *ranges, const rw_prefix_t *prefixes, size_t count);
void rw_ranges_clear(rw_ranges_t *ranges);

static inline rw_point_t rw_point_of(const rw_addr_t *addr)
{
	uint64_t halves[2];
	memcpy(halves, addr->bytes, sizeof(halves));
	return (rw_point_t)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static inline rw_point_t rw_host_bits(unsigned prefix_length)
{
	return prefix_length < 128 ? ~(rw_point_t)0 >> prefix_length : 0;
}

static inline bool rw_ranges_contain(const rw_ranges_t *ranges, const rw_addr_t *addr)
{
	const rw_range_list_t *list = addr->family == AF_INET ? &ranges->ipv4 : &ranges->ipv6;
	rw_point_t point = rw_point_of(addr);
	const rw_range_t *range = list->items;
	for (size_t left = list->count; left > 1; left -= left / 2) {
		range += (left / 2) & -(size_t)(range[left / 2].first <= point);
	}
	return list->count > 0 && point - range->first <= range->last - range->first;
}
