/* One tracked zone: its entry, what was learned of it, and its last check. */
#pragma once

#include "track_survey.h"

typedef struct rw_track_entry {
	rw_zone_t zone;
	uint32_t interval; /* seconds, at least 1 */
	bool follow;	   /* else it only reports */
} rw_track_entry_t;

typedef struct rw_track_status {
	int64_t checked_at;  /* seconds since 1970 */
	const char *verdict; /* static; NULL before the first check */
	char *detail;	     /* owned; may be NULL */
	bool drift;
	bool alarm;
	unsigned serving, lame, dead;
} rw_track_status_t;

typedef struct rw_tracked {
	rw_track_entry_t entry; /* its arrays lie in `bytes` */
	uint64_t fingerprint;	/* of the entry; the same in every run */
	rw_addr_t *adopted;	/* owned */
	size_t adopted_count;
	bool is_withdrawn;
	rw_track_status_t status;
	uint64_t due_us;
	bool is_awaited; /* by a refresh */
	bool is_kept;	 /* while the list of zones is replaced */
	rw_survey_t *survey;
	_Alignas(rw_addr_t) uint8_t bytes[];
} rw_tracked_t;

uint64_t rw_track_fingerprint(const rw_track_entry_t *entry);
/* NULL without memory. */
rw_tracked_t *rw_tracked_new(const rw_track_entry_t *entry);
void rw_tracked_free(rw_tracked_t *tracked);
/* Puts the adopted servers, if there are any, into `zone`. */
void rw_tracked_amend(const rw_tracked_t *tracked, rw_zone_t *zone);
/* Tells the registry what was learned, or that nothing was. */
void rw_tracked_announce(const rw_tracked_t *tracked, rw_stubs_t *stubs);
/* Adds its fields to a row of `ctl stubs status`. */
void rw_tracked_describe(const rw_tracked_t *tracked, json_t *row);
/* False without memory. */
bool rw_tracked_adopt(rw_tracked_t *tracked, const rw_addr_set_t *servers);
/* Goes back to the entry if an adopted address may no longer be asked. Returns whether it did. */
bool rw_tracked_obey(rw_tracked_t *tracked, const rw_egress_t *egress);
/* Logs, counts and acts on its finished survey. Returns whether the table must change. */
bool rw_tracked_conclude(rw_tracked_t *tracked, rw_track_stats_t *stats);
