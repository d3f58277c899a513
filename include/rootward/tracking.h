/* Compares stub zones with what their servers and their parents say, and corrects those that are
 * followed. All of it belongs to the maintenance thread. */
#pragma once

#include "rootward/layer.h"
#include "rootward/lookup.h"
#include "rootward/upstream.h"
#include "rootward/zones.h"

RW_LAYER(RW_LAYER_STUBS);

typedef struct rw_tracker rw_tracker_t;

/* Called from the loop, and never from within a call to the tracker. It may call any of them but
 * rw_tracker_close. */
typedef void rw_tracker_fn(void *context);

/* The loop, the upstream and the lookups outlive the tracker. The rest is copied. */
typedef struct rw_tracker_setup {
	uv_loop_t *loop;
	rw_upstream_t *upstream;
	rw_lookups_t *lookups;
	rw_zones_t *const *zones; /* where the table in force is published */
	rw_egress_t egress;
	const char *state_dir;	  /* NULL to remember nothing over a restart */
	rw_tracker_fn *changed;	  /* rw_tracker_amend has news: build the table anew */
	rw_tracker_fn *refreshed; /* all that rw_tracker_refresh has asked for is done */
	void *context;
} rw_tracker_setup_t;

/* A zone to track, as the config or a feed gives it. */
typedef struct rw_track_entry {
	rw_zone_t zone;
	uint32_t interval; /* seconds */
	bool follow;	   /* else it only reports */
} rw_track_entry_t;

typedef enum rw_track_origin {
	RW_TRACK_AS_GIVEN,
	RW_TRACK_ADOPTED,
	RW_TRACK_WITHDRAWN,
} rw_track_origin_t;

/* The texts are valid until the loop turns, and safe in a log. */
typedef struct rw_track_status {
	rw_track_origin_t origin;
	int64_t checked_at;  /* seconds since 1970, or 0 before the first check */
	const char *verdict; /* one word; docs/stub-tracking.md lists them */
	const char *detail;  /* a sentence that names the servers; empty if all is well */
	bool drift;
	bool alarm;
	unsigned serving, lame, dead;
} rw_track_status_t;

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

rw_tracker_t *rw_tracker_new(const rw_tracker_setup_t *setup, rw_error_t *error);
/* No callback follows. The memory goes once the loop has turned again. Takes NULL too. */
void rw_tracker_close(rw_tracker_t *tracker);
void rw_tracker_set_egress(rw_tracker_t *tracker, const rw_egress_t *egress);

/* Replaces the tracked zones with a copy of these. One that is as it was goes on undisturbed, and
 * one whose servers have changed loses what was learned. The first call reads what the last run
 * adopted. False without memory; all then stays as it was. */
bool rw_tracker_set(rw_tracker_t *tracker, const rw_track_entry_t *entries, size_t count);
/* Puts the adopted servers, if there are any, into `zone`, which borrows them until the loop turns
 * or rw_tracker_set is called. False if the zone is withdrawn. An untracked zone is left alone. */
bool rw_tracker_amend(const rw_tracker_t *tracker, rw_zone_t *zone);

/* Checks every zone anew, now. `refreshed` follows `changed`, and comes even with no zones. */
void rw_tracker_refresh(rw_tracker_t *tracker);
/* False if the zone is not tracked. */
bool rw_tracker_status(const rw_tracker_t *tracker, const uint8_t *zone, rw_track_status_t *status);
const rw_track_stats_t *rw_tracker_stats(const rw_tracker_t *tracker);
