/* Compares stub zones with what their servers and their parents say, and corrects those that are
 * followed. All of it belongs to the maintenance thread. */
#pragma once

#include "rootward/layer.h"
#include "rootward/lookup.h"
#include "rootward/stubs.h"
#include "rootward/upstream.h"

RW_LAYER(RW_LAYER_STUBS);

typedef struct rw_tracker rw_tracker_t;

/* All that it points to outlives the tracker. */
typedef struct rw_tracker_setup {
	uv_loop_t *loop;
	rw_upstream_t *upstream;
	rw_lookups_t *lookups;
	rw_stubs_t *stubs;
	const rw_tables_t *tables;
	const char *state_dir;
	rw_egress_t egress;
} rw_tracker_setup_t;

/* Totals since the start. */
#define RW_TRACK_COUNTERS(X)                                                                       \
	X(checks)                                                                                  \
	X(drift)                                                                                   \
	X(dead)                                                                                    \
	X(lame)                                                                                    \
	X(alarms)                                                                                  \
	X(adoptions)                                                                               \
	X(withdrawals)                                                                             \
	X(restorations)

typedef struct rw_track_stats {
#define RW_FIELD(name) uint64_t name;
	RW_TRACK_COUNTERS(RW_FIELD)
#undef RW_FIELD
} rw_track_stats_t;

/* How many zones are tracked, and how many of them their last check left in each state. */
typedef struct rw_track_census {
	uint64_t zones, drifting, alarming, withdrawn;
} rw_track_census_t;

/* It becomes the registry's keeper for tracking. */
rw_tracker_t *rw_tracker_new(const rw_tracker_setup_t *setup, rw_error_t *error);
/* The memory goes once the loop has turned again. Takes NULL too. */
void rw_tracker_close(rw_tracker_t *tracker);

/* Follows rw_stubs_configure, and copies what it needs. An entry that is as it was goes on
 * undisturbed, and one that has changed in any way loses what was learned. The first call reads
 * what the last run had learned. On failure all stays as it was. */
bool rw_tracker_configure(rw_tracker_t *tracker, const rw_config_t *config,
			  const rw_egress_t *egress, rw_error_t *error);
const rw_track_stats_t *rw_tracker_stats(const rw_tracker_t *tracker);
rw_track_census_t rw_tracker_census(const rw_tracker_t *tracker);
