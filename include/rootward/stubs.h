/* The registry of zones whose servers are chosen here. It merges the config, what tracking has
 * found and what feeds say into the one table that the other threads read. A change waits for the
 * next publication, at the latest at the end of the loop's turn. All of this belongs to the
 * maintenance thread. */
#pragma once

#include <jansson.h>

#include "rootward/config.h"
#include "rootward/layer.h"
#include "rootward/resolver.h"

RW_LAYER(RW_LAYER_STUBS);

#define RW_STUB_LABEL_MAX 256 /* of a feed; a longer one is cut short */

typedef struct rw_stubs rw_stubs_t;

/* The tables outlive the registry, which owns `tables->zones`. NULL without memory. */
rw_stubs_t *rw_stubs_new(rw_tables_t *tables);
/* Once no other thread reads the tables. */
void rw_stubs_free(rw_stubs_t *stubs);
/* A publication makes this running resolver forget what lies beneath changed entries. Or NULL. */
void rw_stubs_set_resolver(rw_stubs_t *stubs, rw_resolver_t *resolver);
/* Does nothing unless an entry has changed. The caller holds no RCU pointer. On failure the changes
 * stay pending. */
bool rw_stubs_publish(rw_stubs_t *stubs, rw_error_t *error);

/* Copies the forward and stub zones. What was adopted or withdrawn stays so for each entry that has
 * the same servers as before, and still says `track: follow`. */
bool rw_stubs_configure(rw_stubs_t *stubs, const rw_config_t *config, rw_error_t *error);

typedef enum rw_stub_origin {
	RW_STUB_CONFIGURED,
	RW_STUB_ADOPTED,
	RW_STUB_WITHDRAWN,
	RW_STUB_FED,
} rw_stub_origin_t;

/* Its pointers are valid until the registry next changes. */
typedef struct rw_stub {
	const rw_zone_t *zone;	     /* in force; if withdrawn, as configured */
	const rw_zone_t *configured; /* NULL if it comes from a feed */
	rw_stub_origin_t origin;
	const char *feed; /* its label, or NULL */
	rw_track_t track;
} rw_stub_t;

/* These two show pending changes too, and leave out forward zones and entries that lost. */
bool rw_stubs_find(const rw_stubs_t *stubs, const uint8_t *name, rw_stub_t *stub);
typedef void rw_stub_visit_fn(void *context, const rw_stub_t *stub);
/* Looks at `count` entries from `first` on. False if none lies beyond them. */
bool rw_stubs_each_of(const rw_stubs_t *stubs, size_t first, size_t count, rw_stub_visit_fn *visit,
		      void *context);

/* For tracking. Each is false unless the name is that of a configured stub zone. Adoption copies
 * the addresses and hosts alone, and is also false without memory. */
bool rw_stubs_adopt(rw_stubs_t *stubs, const rw_zone_t *servers);
bool rw_stubs_withdraw(rw_stubs_t *stubs, const uint8_t *name);
/* Back to the configured servers. */
bool rw_stubs_restore(rw_stubs_t *stubs, const uint8_t *name);

/* Replaces all entries of the feed at `rank`, which is below RW_STUB_FEEDS_MAX. Takes the table, of
 * RW_ZONE_STUB entries; NULL deletes them. Copies the label, which must be fit to show. Of entries
 * with one name the config's wins, even while it is withdrawn, and then that of the lowest rank. */
void rw_stubs_set_feed(rw_stubs_t *stubs, size_t rank, const char *label, rw_zones_t *entries);

/* `failure` is NULL if all went well, and is borrowed. */
typedef void rw_stubs_done_fn(void *waiter, const rw_error_t *failure);

typedef enum rw_stub_keeper_kind {
	RW_KEEPER_TRACKING,
	RW_KEEPER_FEEDS,
	RW_KEEPERS,
} rw_stub_keeper_kind_t;

/* One that keeps entries right, as `ctl stubs` sees it. */
typedef struct rw_stub_keeper {
	void *context;
	/* Does all its work now. Calls `done` exactly once: at once, later, or when it closes.
	 * Several refreshes may wait at a time. */
	void (*refresh)(void *context, rw_stubs_done_fn *done, void *waiter);
	/* Adds its own field to the top of the status. May be NULL. */
	void (*summarise)(void *context, json_t *status);
	/* Sets "last_check" (Unix time), "drift" (a sentence, if there is any) and fields of its
	 * own, in the row of any zone that it keeps. May be NULL. */
	void (*describe)(void *context, const rw_stub_t *stub, json_t *row);
} rw_stub_keeper_t;

/* Copies it. NULL removes it. */
void rw_stubs_set_keeper(rw_stubs_t *stubs, rw_stub_keeper_kind_t kind,
			 const rw_stub_keeper_t *keeper);
/* NULL if there is none. */
const rw_stub_keeper_t *rw_stubs_keeper(const rw_stubs_t *stubs, rw_stub_keeper_kind_t kind);
