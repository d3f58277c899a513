/* The trust anchors in force: the configured ones, kept current by RFC 5011 and saved in the state
 * folder. They are published to the resolver. All of it belongs to the maintenance thread. */
#pragma once

#include <uv.h>

#include "rootward/config.h"
#include "rootward/layer.h"
#include "rootward/lookup.h"
#include "rootward/resolver.h"

RW_LAYER(RW_LAYER_ROOT);

/* Keys of one zone in all states: twice what can be configured. */
#define RW_TRACKED_KEYS_MAX 32

typedef struct rw_anchors rw_anchors_t;

/* All of these outlive the anchors. */
typedef struct rw_anchors_setup {
	uv_loop_t *loop;
	rw_resolver_t *resolver;
	rw_lookups_t *lookups;
	const char *state_dir;
} rw_anchors_setup_t;

/* Both borrow the config until the next one is taken. After a failure all stays as it was. */
rw_anchors_t *rw_anchors_new(const rw_anchors_setup_t *setup, const rw_config_t *config,
			     rw_error_t *error);
bool rw_anchors_configure(rw_anchors_t *anchors, const rw_config_t *config, rw_error_t *error);
/* The memory goes when the loop next runs. */
void rw_anchors_close(rw_anchors_t *anchors);

/* The DS and DNSKEY records that are trusted for this very zone, whatever dnssec.validate and the
 * negative anchors say; or NULL. Valid until the caller returns to the loop. */
const rw_records_t *rw_anchors_find(const rw_anchors_t *anchors, const uint8_t *zone);

/* The caller owns it, and ends the watch before the anchors close. */
typedef struct rw_anchors_watch {
	void (*changed)(void *context); /* the trusted records of some zone are others now */
	void *context;
	struct rw_anchors_watch *next; /* private */
} rw_anchors_watch_t;

/* While anybody watches, rollovers are followed even with validation off. */
void rw_anchors_watch(rw_anchors_t *anchors, rw_anchors_watch_t *watch);
void rw_anchors_unwatch(rw_anchors_t *anchors, rw_anchors_watch_t *watch);

typedef struct rw_key_status {
	const char *state;
	uint16_t type; /* DS until the key has been seen */
	uint16_t tag;  /* without the REVOKE bit */
	uint8_t algorithm;
	uint32_t hold_down_s; /* what is left of it */
} rw_key_status_t;

typedef struct rw_anchor_status {
	const uint8_t *zone;
	const char *state;
	const char *problem; /* with what to do about it; or "" */
	uint32_t refresh_in_s;
	uint64_t refreshes; /* that have ended, well or not */
	rw_key_status_t keys[RW_TRACKED_KEYS_MAX];
	size_t key_count;
} rw_anchor_status_t;

/* The status is valid during the call only. */
typedef void rw_anchor_status_fn(const rw_anchor_status_t *status, void *context);
void rw_anchors_each_status(const rw_anchors_t *anchors, rw_anchor_status_fn *visit, void *context);
/* Why the state on disk is behind, or "". */
const char *rw_anchors_save_failure(const rw_anchors_t *anchors);
