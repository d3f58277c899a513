/* The local root's driver. It does one slow thing at a time: a fetch, or a job. */
#pragma once

#include "local_store.h"
#include "rootward/local_root.h"

/* The publication points file, and the sources in it. */
typedef struct rw_local_list {
	rw_local_saved_list_t saved;
	rw_points_t points;
	bool is_pending; /* to be fetched in this round */
	rw_local_result_t result;
	rw_error_t cause;
} rw_local_list_t;

typedef struct rw_local_job rw_local_job_t;

struct rw_local_root {
	rw_local_root_setup_t setup;
	const rw_config_t *config;
	rw_egress_t egress;
	uv_timer_t timer;
	rw_anchors_watch_t watch;
	bool is_watching;
	bool is_closing;

	rw_fetch_t *fetch;	   /* or NULL */
	rw_local_job_t *job;	   /* or NULL */
	rw_local_source_t *source; /* of the zone that either works on, or NULL */
	rw_waiter_t *waiters;

	rw_zonedata_t *zone; /* the copy, or NULL */
	bool is_restored;    /* the state folder has been read */
	bool needs_review;   /* the anchors have changed since the copy was verified */
	bool is_doubted;     /* and may be another root's, so the copy is not served meanwhile */
	bool needs_table;    /* the published one is outdated */
	struct rw_local_unsaved {
		bool memory, zone, list;
	} unsaved;
	rw_error_t save_failure;
	bool was_active; /* as last logged */

	rw_local_list_t list;
	rw_local_plan_t plan;
};

/* local.c */

/* Starts whatever is due, and brings the table in line. Called after every event. */
void rw_local_advance(rw_local_root_t *local);
void rw_local_read_clocks(rw_local_root_t *local);
/* Why there is no local root to keep, or NULL. */
const char *rw_local_why_off(const rw_local_root_t *local);
void rw_local_begin_round(rw_local_root_t *local, bool afresh);
/* Gives the plan the configured sources and the listed ones. Returns whether they have changed. */
bool rw_local_gather_sources(rw_local_root_t *local);
/* Logs what is new about the source at work, and lets go of it. */
void rw_local_leave_source(rw_local_root_t *local);

/* local_job.c. Each leaves `job` NULL without memory. */

void rw_local_start_restore(rw_local_root_t *local);
void rw_local_start_review(rw_local_root_t *local);
/* Takes the zone, which came from `source`. */
void rw_local_start_verify(rw_local_root_t *local, rw_zonedata_t *zone);
void rw_local_start_save(rw_local_root_t *local);
/* The job that runs, if any, was started under other anchors or sources. */
void rw_local_outdate_job(rw_local_root_t *local);

/* local_list.c. `source` is root.local.source-list. */

/* Makes `points` those of the saved text, or none if that came from another source. */
void rw_local_list_use(rw_local_list_t *list, const rw_source_t *source);
bool rw_local_list_is_due(const rw_local_list_t *list, const rw_source_t *source, int64_t wall);
/* Returns whether `saved` has to be written. A failure keeps the last good list. */
bool rw_local_list_feed(rw_local_list_t *list, const rw_source_t *source,
			const rw_fetch_result_t *result, int64_t wall);

/* local_table.c */

/* Builds, renews or withdraws the root table, as the plan has it. */
void rw_local_publish(rw_local_root_t *local);
