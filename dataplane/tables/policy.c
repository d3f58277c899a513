/* Prefixes are merged into sorted, disjoint ranges, which a binary search tries without a branch
 * that depends on the client. */
#include "rootward/policy.h"

#include <endian.h>
#include <stdlib.h>

#include "special.h"

/* An address with its first bit on top, so that both families share the code. */
typedef unsigned __int128 point_t;

typedef struct range {
	point_t first, last;
} range_t;

typedef struct range_set {
	range_t *ranges;
	size_t count;
} range_set_t;

struct rw_policy {
	range_set_t ipv4, ipv6;
	rw_specials_t *specials;
	bool prefetch;
};

static inline point_t point_of(const rw_addr_t *addr)
{
	uint64_t halves[2];
	memcpy(halves, addr->bytes, sizeof(halves));
	return (point_t)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static range_t range_of(const rw_prefix_t *prefix)
{
	point_t host_bits = prefix->length < 128 ? ~(point_t)0 >> prefix->length : 0;
	point_t point = point_of(&prefix->addr);
	return (range_t){point & ~host_bits, point | host_bits};
}

static int compare_ranges(const void *a, const void *b)
{
	point_t left = ((const range_t *)a)->first, right = ((const range_t *)b)->first;
	return (left > right) - (left < right);
}

static void merge_ranges(range_set_t *set)
{
	qsort(set->ranges, set->count, sizeof(range_t), compare_ranges);
	size_t kept = 0;
	for (size_t i = 0; i < set->count; i++) {
		range_t range = set->ranges[i];
		if (kept > 0 && range.first <= set->ranges[kept - 1].last) {
			set->ranges[kept - 1].last = RW_MAX(set->ranges[kept - 1].last, range.last);
		} else {
			set->ranges[kept++] = range;
		}
	}
	set->count = kept;
}

static bool fill_ranges(range_set_t *set, const rw_policy_setup_t *setup, int family)
{
	set->ranges = calloc(setup->allow_count + 1, sizeof(range_t));
	if (set->ranges == NULL) {
		return false;
	}
	for (size_t i = 0; i < setup->allow_count; i++) {
		if (setup->allow[i].addr.family == family) {
			set->ranges[set->count++] = range_of(&setup->allow[i]);
		}
	}
	merge_ranges(set);
	return true;
}

rw_policy_t *rw_policy_new(const rw_policy_setup_t *setup)
{
	rw_policy_t *policy = calloc(1, sizeof(*policy));
	if (policy == NULL) {
		return NULL;
	}
	policy->prefetch = setup->prefetch;
	policy->specials = setup->special_use_names ? rw_specials_new() : NULL;
	if ((setup->special_use_names && policy->specials == NULL) ||
	    !fill_ranges(&policy->ipv4, setup, AF_INET) ||
	    !fill_ranges(&policy->ipv6, setup, AF_INET6)) {
		rw_policy_free(policy);
		return NULL;
	}
	return policy;
}

void rw_policy_free(rw_policy_t *policy)
{
	if (policy != NULL) {
		free(policy->ipv4.ranges);
		free(policy->ipv6.ranges);
		rw_specials_free(policy->specials);
		free(policy);
	}
}

bool rw_policy_allows(const rw_policy_t *policy, const rw_addr_t *client)
{
	const range_set_t *set = client->family == AF_INET ? &policy->ipv4 : &policy->ipv6;
	point_t point = point_of(client);
	const range_t *range = set->ranges;
	for (size_t left = set->count; left > 1; left -= left / 2) {
		range += (left / 2) & -(size_t)(range[left / 2].first <= point);
	}
	return set->count > 0 && point - range->first <= range->last - range->first;
}

bool rw_policy_prefetches(const rw_policy_t *policy)
{
	return policy->prefetch;
}

const rw_specials_t *rw_policy_specials(const rw_policy_t *policy)
{
	return policy->specials;
}
