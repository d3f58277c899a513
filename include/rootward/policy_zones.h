/* Keeps the configured response policy zones loaded, and publishes them in the tables. It belongs
 * to the maintenance thread; fetching, compiling and saving are done in jobs. */
#pragma once

#include "rootward/config.h"
#include "rootward/fetch.h"
#include "rootward/layer.h"
#include "rootward/tables.h"
#include "rootward/traffic.h"
#include "rootward/waiter.h"

RW_LAYER(RW_LAYER_POLICY);

/* Of one zone. The largest feeds have a few million rules. */
#define RW_POLICY_ZONE_LIMITS ((rw_zonedata_limits_t){1U << 30, 20000000})

typedef struct rw_policy_zones rw_policy_zones_t;

/* All that it points to outlives the zones. */
typedef struct rw_policy_zones_setup {
	uv_loop_t *loop;
	rw_tables_t *tables;
	rw_lookups_t *lookups;
	const char *state_dir;
	const rw_traffic_t *fronts[RW_WORKERS_MAX + 1]; /* all that count matches */
	size_t front_count;
} rw_policy_zones_setup_t;

/* NULL without memory. */
rw_policy_zones_t *rw_policy_zones_new(const rw_policy_zones_setup_t *setup);
/* After every reader of the tables has stopped. The memory goes as the loop turns. Takes NULL. */
void rw_policy_zones_close(rw_policy_zones_t *zones);
/* Copies what it needs, and has every source asked. A zone that stays keeps its rules and counters.
 * Fails only without memory, and then changes nothing. */
bool rw_policy_zones_configure(rw_policy_zones_t *zones, const rw_config_t *config,
			       const rw_egress_t *egress, rw_error_t *error);
/* Once, before the loop runs: puts files and saved copies in force. It blocks. */
void rw_policy_zones_preload(rw_policy_zones_t *zones);
/* Reads and compiles the zones that are files. It blocks. Any thread. */
bool rw_policy_zones_check(const rw_config_t *config, rw_error_t *error);

/* Asks every source now. `done` may be called from within. It is a success if every source has
 * given or confirmed its zone. */
void rw_policy_zones_refresh(rw_policy_zones_t *zones, rw_waiter_t *waiter);

/* Its pointers are valid until the loop turns. A number that is not known is -1. */
typedef struct rw_policy_zone_status {
	const uint8_t *zone;
	const char *source;
	const char *state; /* "empty", "saved" or "active" */
	const char *cause; /* of the latest check's failure, or "" */
	const char *save_failure;
	const rw_rpz_census_t *census;
	int64_t serial;
	int64_t confirmed_ago_s;
	int64_t next_check_s;
	uint64_t loads, failures;
	uint64_t matches[RW_RPZ_ACTIONS];
} rw_policy_zone_status_t;

/* In the config's order. False past the last. */
bool rw_policy_zones_read(const rw_policy_zones_t *zones, size_t index,
			  rw_policy_zone_status_t *status);
