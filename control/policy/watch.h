/* Follows the source of one policy zone, and holds its last good rules. The maintenance thread. */
#pragma once

#include <limits.h>

#include "edition.h"
#include "rootward/job.h"

typedef struct rw_zone_watch rw_zone_watch_t;

/* What the watches share. It outlives them, or their closing. */
typedef struct rw_watch_host {
	rw_policy_zones_setup_t setup;
	rw_egress_t egress;
	/* Puts the rules that the watches now hold in force. False without memory. */
	bool (*publish)(struct rw_watch_host *host);
	void (*on_checked)(struct rw_watch_host *host);
} rw_watch_host_t;

/* Plain values, from the config. */
typedef struct rw_watch_terms {
	rw_source_t source;
	rw_tsig_key_t key;
	char ca_file[PATH_MAX];
} rw_watch_terms_t;

struct rw_zone_watch {
	rw_watch_host_t *host;
	uint8_t origin[RW_NAME_MAX];
	rw_watch_terms_t terms;
	uint32_t refresh; /* 0 for the SOA's */

	rw_edition_t edition; /* its zone is kept only as the base of an IXFR */
	bool is_confirmed;    /* it came from the present source, so a fetch may be conditional */
	rw_fetch_stamp_t stamp;
	uint64_t confirmed_us; /* 0 for never */
	rw_error_t cause;      /* of the latest check's failure */
	rw_error_t save_failure;
	unsigned failures_in_row;
	uint64_t loads, failures;

	/* At most one of the three is under way. */
	uv_timer_t timer;
	rw_fetch_t *fetch;
	rw_job_t *job;
	bool is_owed;	/* a check was asked for, and has not ended */
	bool is_behind; /* it was asked for after the running one began */

	/* The host's. */
	unsigned account;
	uint64_t matches_before[RW_RPZ_ACTIONS]; /* of those who had the account earlier */
};

/* NULL without memory. */
rw_zone_watch_t *rw_zone_watch_new(rw_watch_host_t *host, const uint8_t *origin);
/* Once no published list holds its rules. */
void rw_zone_watch_close(rw_zone_watch_t *watch);
/* `ca_file` stands in where the zone has none, and may be NULL. */
void rw_zone_watch_configure(rw_zone_watch_t *watch, const rw_rpz_config_t *config,
			     const char *ca_file);
/* Takes the zone's file or, failing that, its saved copy. It blocks. */
void rw_zone_watch_preload(rw_zone_watch_t *watch);
/* Has the source asked as soon as the loop turns, or the running check ends. */
void rw_zone_watch_hurry(rw_zone_watch_t *watch);
