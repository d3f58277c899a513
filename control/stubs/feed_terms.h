/* What the config says of one feed, and what that lets the feed set. */
#pragma once

#include <limits.h>

#include "rootward/config.h"
#include "rootward/feed.h"

typedef struct rw_feed_terms {
	rw_source_t source;
	rw_feed_key_t key;
	rw_zones_t *scope;	/* owned; only its names count */
	char ca_file[PATH_MAX]; /* empty for the system's store */
	uint32_t interval;
	bool allow_insecure;
	bool allow_fallback;
	bool allow_loopback;
} rw_feed_terms_t;

/* False without memory. */
bool rw_feed_terms_copy(rw_feed_terms_t *terms, const rw_feed_config_t *feed,
			const rw_config_t *config);
void rw_feed_terms_clear(rw_feed_terms_t *terms);
/* Whether the serials under one count for the other. */
bool rw_feed_terms_same_feed(const rw_feed_terms_t *a, const rw_feed_terms_t *b);
bool rw_feed_terms_equal(const rw_feed_terms_t *a, const rw_feed_terms_t *b);

/* The entries that the terms allow, for the caller to free. NULL without memory. */
rw_zones_t *rw_feed_terms_admit(const rw_feed_terms_t *terms, const rw_zones_t *offered);
/* Logs one line for each kind of thing that they do not allow. */
void rw_feed_terms_report(const rw_feed_terms_t *terms, const rw_zones_t *offered);
