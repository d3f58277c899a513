/* The cache in a file, for a warm restart. docs/warm-restart.md defines the format. */
#pragma once

#include "rootward/arena.h"
#include "rootward/cache.h"
#include "rootward/layer.h"
#include "rootward/records.h"
#include "rootward/zones.h"

RW_LAYER(RW_LAYER_SNAPSHOT);

/* One moment on all the clocks that can tell a file's age. */
typedef struct rw_moment {
	int64_t wall;
	uint32_t now;
	uint64_t boot; /* two values of `now` compare only if this is the same, and not 0 */
} rw_moment_t;

rw_moment_t rw_moment_read(void);

/* The settings that answers depend on. It starts from rw_terms_make, and owns copies of all that it
 * is given. It belongs to one thread at a time. */
typedef struct rw_terms {
	uint32_t min_ttl;
	uint32_t max_ttl;
	bool special_use_names;
	bool serve_stale;
	/* Private. */
	struct rw_clause *clauses;
	size_t clause_count;
	rw_arena_t arena;
} rw_terms_t;

rw_terms_t rw_terms_make(void);
void rw_terms_clear(rw_terms_t *terms);
/* A lack of memory in these two fails the save or the load. NULL records make a negative anchor,
 * which wins over records of the same name. With validation off, add none. */
void rw_terms_add_anchor(rw_terms_t *terms, const uint8_t *zone, const rw_records_t *records);
void rw_terms_add_zone(rw_terms_t *terms, const rw_zone_t *zone);
/* Equal for nodes that may share answers; serve_stale has no part in it. It is odd, or else
 * RW_NO_FINGERPRINT for lack of memory. */
uint64_t rw_terms_fingerprint(const rw_terms_t *terms);

typedef struct rw_snapshot {
	const char *path;
	rw_cache_t *cache;
	const rw_terms_t *terms; /* those in force */
	rw_moment_t moment;
	/* Asked as a save goes on, and at its end. True gives it up. May be NULL. */
	bool (*is_obsolete)(void *context);
	void *context;
} rw_snapshot_t;

typedef struct rw_snapshot_tally {
	size_t kept;
	size_t expired;
	size_t altered;	  /* by a change of the terms */
	size_t malformed; /* in spite of a good checksum */
} rw_snapshot_tally_t;

/* Both block. The caller is RCU-online and holds no RCU pointer; it is offline during file I/O. */

/* Other threads may use the cache meanwhile. After a failure the old file is as it was. */
bool rw_snapshot_save(const rw_snapshot_t *snapshot, rw_snapshot_tally_t *tally, rw_error_t *error);
/* A missing file is no failure. What came before the damage in a file stays in the cache. */
bool rw_snapshot_load(const rw_snapshot_t *snapshot, rw_snapshot_tally_t *tally, rw_error_t *error);
