/* A lane with a warm cache and no device, so that it needs neither root nor DPDK's environment. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct rw_rig rw_rig_t;

/* Caches one A record for each of `names` names. NULL if they do not all fit. */
rw_rig_t *rw_rig_new(size_t names);
void rw_rig_free(rw_rig_t *rig);

/* Writes a burst of query frames for names drawn uniformly, and runs what a poll loop runs between
 * receiving and sending. Returns the number of queries. */
size_t rw_rig_run_burst(rw_rig_t *rig);
/* Whether each query of the latest burst has its own right reply, and no query so far has missed.
 */
bool rw_rig_replies_are_right(const rw_rig_t *rig);
