/* The feeds that the config subscribes to: fetched, verified, saved and handed to the registry of
 * stub zones. All of it belongs to the maintenance thread. */
#pragma once

#include "rootward/fetch.h"
#include "rootward/layer.h"
#include "rootward/stubs.h"

RW_LAYER(RW_LAYER_STUBS);

typedef struct rw_feeds rw_feeds_t;

/* All of these outlive the feeds. */
typedef struct rw_feeds_setup {
	uv_loop_t *loop;
	rw_stubs_t *stubs;
	rw_lookups_t *lookups;
	const char *state_dir;
} rw_feeds_setup_t;

/* NULL without memory. */
rw_feeds_t *rw_feeds_new(const rw_feeds_setup_t *setup);
/* The memory goes once the loop has turned again. Takes NULL too. */
void rw_feeds_close(rw_feeds_t *feeds);
/* Copies what it needs. A new feed's saved copy is read within this call, and new or changed feeds
 * are fetched once the loop turns. On failure nothing has changed. */
bool rw_feeds_configure(rw_feeds_t *feeds, const rw_config_t *config, const rw_egress_t *egress,
			rw_error_t *error);
