/* Who may ask, and what is answered locally. Immutable once made; any thread may read. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_TABLES);

#define RW_DISCOVERY_NAME ((const uint8_t *)"\4_dns\10resolver\4arpa") /* RFC 9462 */

typedef struct rw_policy rw_policy_t;

typedef struct rw_policy_setup {
	const rw_prefix_t *allow;
	size_t allow_count;
	bool special_use_names;
	bool prefetch;
	/* The packed answer for SVCB at RW_DISCOVERY_NAME, of up to RW_SPECIAL_PACKED_MAX bytes. */
	const uint8_t *discovery;
	size_t discovery_size; /* 0 without one */
} rw_policy_setup_t;

/* Copies all that it is given. NULL without memory. */
rw_policy_t *rw_policy_new(const rw_policy_setup_t *setup);
void rw_policy_free(rw_policy_t *policy);
bool rw_policy_allows(const rw_policy_t *policy, const rw_addr_t *client);
/* Whether a hit on an entry that is about to expire has it resolved again. */
bool rw_policy_prefetches(const rw_policy_t *policy);
