/* A lane with a warm cache and no device, so that it needs neither root nor DPDK's environment. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct rw_rig rw_rig_t;

typedef enum rw_rig_load {
	RW_RIG_CACHED_ADDRESS, /* one A record */
	RW_RIG_CACHED_DENIAL,  /* names under no TLD, as they are cached without a local root */
	RW_RIG_JUNK,	       /* names under no TLD, from the root table */
} rw_rig_load_t;

/* Caches an answer for each of `names` names, unless they are junk. NULL if they do not all fit. */
rw_rig_t *rw_rig_new(rw_rig_load_t load, size_t names, bool dnssec_ok);
void rw_rig_free(rw_rig_t *rig);
/* Makes a stub zone of each of the first `count` names. False without memory. */
bool rw_rig_set_stub_zones(rw_rig_t *rig, size_t count);
/* Puts a policy zone of `count` rules in force, once. False without memory. */
bool rw_rig_set_policy(rw_rig_t *rig, size_t count);

/* Writes a burst of query frames for names drawn uniformly, and runs what a poll loop runs between
 * receiving and sending. Returns the number of queries. */
size_t rw_rig_run_burst(rw_rig_t *rig);
/* Whether each query of the latest burst has its own right reply, and none so far has missed. */
bool rw_rig_replies_are_right(const rw_rig_t *rig);

/* Starts one more thread on a rig of cached addresses: a writer that replaces `per_second` entries
 * drawn uniformly, or a second loop. False if it cannot start. */
bool rw_rig_start_writer(rw_rig_t *rig, size_t per_second);
bool rw_rig_start_second_loop(rw_rig_t *rig);
/* Returns the entries that it replaced or the queries that it answered; 0 if any went wrong. */
size_t rw_rig_stop_companion(rw_rig_t *rig);
/* Replaces entries until the cache is full of dead ones, so that a writer must reclaim. */
bool rw_rig_age_cache(rw_rig_t *rig);
