/* All that the answering function reads. The control plane builds a table aside, publishes it with
 * rw_rcu_swap and retires the old one. Readers use rw_rcu_load while they are online. */
#pragma once

#include "rootward/cache.h"
#include "rootward/cookie.h"
#include "rootward/dns64.h"
#include "rootward/layer.h"
#include "rootward/limiter.h"
#include "rootward/local_data.h"
#include "rootward/policy.h"
#include "rootward/root_table.h"
#include "rootward/rpz.h"
#include "rootward/zones.h"

RW_LAYER(RW_LAYER_TABLES);

typedef struct rw_tables {
	rw_cache_t *cache; /* never replaced */
	rw_policy_t *policy;
	rw_zones_t *zones;
	rw_root_table_t *root;		     /* NULL while there is no local copy */
	rw_limiter_t *limiter;		     /* NULL without a rate limit */
	rw_cookie_secrets_t *cookie_secrets; /* NULL without server cookies */
	rw_rpz_t *rpz;			     /* NULL without a policy zone */
	rw_local_data_t *local_data;	     /* NULL without records */
	rw_dns64_t *dns64;		     /* NULL without a prefix */
} rw_tables_t;

#define RW_SPECIAL_PACKED_MAX 1024

/* The packed answer for a special-use name (RFC 6761, 6303). Returns its size, or 0 if the name is
 * to be resolved: it is not special, the policy says so, or a configured zone other than the root
 * holds it. The resolver asks too, so that no CNAME leads such a name upstream. */
size_t rw_tables_special_answer(const rw_tables_t *tables, const uint8_t *qname, uint16_t qtype,
				uint8_t packed[RW_SPECIAL_PACKED_MAX]);
