/* The local root: fetches and verifies the root zone, keeps it fresh and saved, and publishes it as
 * the root table. All of it belongs to the maintenance thread. */
#pragma once

#include "rootward/anchors.h"
#include "rootward/layer.h"
#include "rootward/source.h"
#include "rootward/waiter.h"

RW_LAYER(RW_LAYER_ROOT);

typedef struct rw_local_root rw_local_root_t;

/* All of these outlive the local root. */
typedef struct rw_local_root_setup {
	uv_loop_t *loop;
	rw_tables_t *tables; /* it alone writes `root` */
	rw_lookups_t *lookups;
	rw_anchors_t *anchors;
	const char *state_dir;
} rw_local_root_setup_t;

/* It does nothing until it is configured. */
rw_local_root_t *rw_local_root_new(const rw_local_root_setup_t *setup, rw_error_t *error);
/* Borrows the config until the next one is taken. The anchors have taken it already. */
void rw_local_root_configure(rw_local_root_t *local, const rw_config_t *config,
			     const rw_egress_t *egress);
/* Withdraws the table, and fails the refreshes that wait. The state is saved, and the memory goes,
 * as the loop turns. */
void rw_local_root_close(rw_local_root_t *local);

/* Asks every source now. `done` is called once, perhaps before this returns. It is a success if a
 * source gave or confirmed the copy that is now in use. */
void rw_local_root_refresh(rw_local_root_t *local, rw_waiter_t *waiter);

/* The strings of both are valid until the caller returns to the loop. A number that is not known
 * is -1. */
typedef struct rw_local_source_status {
	const char *uri;
	const char *result; /* "untried", "loaded", "current", "older", "rejected" or "failed" */
	const char *cause;  /* or "" */
	int64_t serial;
	int64_t asked_ago_s;
} rw_local_source_status_t;

typedef struct rw_local_root_status {
	const char *state;  /* "off", "waiting", "active", "expired" or "unusable" */
	const char *reason; /* why it is not active, or "" */
	int64_t serial;
	int64_t highest_serial;
	int64_t age_s;
	int64_t expires_in_s;
	int64_t next_check_s; /* 0 during a check */
	size_t source_count;
	rw_local_source_status_t list; /* of root.local.source-list; its uri is "" without one */
	const char *save_failure;      /* or "" */
} rw_local_root_status_t;

void rw_local_root_read_status(rw_local_root_t *local, rw_local_root_status_t *status);
/* In the order of asking. `index` is below the source_count that was just read. */
void rw_local_root_read_source(const rw_local_root_t *local, size_t index,
			       rw_local_source_status_t *status);
