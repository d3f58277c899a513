#include "rootward/policy.h"

#include <stdlib.h>

#include "ranges.h"
#include "rootward/tables.h"
#include "special.h"

struct rw_policy {
	rw_ranges_t allow;
	rw_specials_t *specials;
	bool prefetch;
	size_t discovery_size;
	uint8_t discovery[RW_SPECIAL_PACKED_MAX];
};

rw_policy_t *rw_policy_new(const rw_policy_setup_t *setup)
{
	rw_policy_t *policy = calloc(1, sizeof(*policy));
	if (policy == NULL) {
		return NULL;
	}
	policy->prefetch = setup->prefetch;
	policy->discovery_size = setup->discovery_size;
	if (setup->discovery_size > 0) {
		memcpy(policy->discovery, setup->discovery, setup->discovery_size);
	}
	policy->specials = setup->special_use_names ? rw_specials_new() : NULL;
	if ((setup->special_use_names && policy->specials == NULL) ||
	    !rw_ranges_fill(&policy->allow, setup->allow, setup->allow_count)) {
		rw_policy_free(policy);
		return NULL;
	}
	return policy;
}

void rw_policy_free(rw_policy_t *policy)
{
	if (policy != NULL) {
		rw_ranges_clear(&policy->allow);
		rw_specials_free(policy->specials);
		free(policy);
	}
}

bool rw_policy_allows(const rw_policy_t *policy, const rw_addr_t *client)
{
	return rw_ranges_contain(&policy->allow, client);
}

bool rw_policy_prefetches(const rw_policy_t *policy)
{
	return policy->prefetch;
}

size_t rw_policy_copy_discovery(const rw_policy_t *policy, uint8_t *packed)
{
	memcpy(packed, policy->discovery, policy->discovery_size);
	return policy->discovery_size;
}

const rw_specials_t *rw_policy_specials(const rw_policy_t *policy)
{
	return policy->specials;
}
