/* Which saved entries may still be used. */
#pragma once

#include "entry.h"
#include "rootward/suffix.h"
#include "rootward/tables.h"
#include "terms.h"

/* Fresh, or of use to serve-stale. The times are on one clock. */
bool rw_is_worth_keeping(const rw_terms_t *terms, rw_kind_t kind, int64_t expires, int64_t now);

/* How two sets of terms differ. It starts as zeros, and borrows both. */
typedef struct rw_amendment {
	const rw_terms_t *before, *after;
	rw_suffix_map_t *anchors_before, *anchors_after, *changed_zones;
	bool changes_anchors, changes_zones;
	rw_tables_t specials; /* tells special-use names, if that switch has changed */
} rw_amendment_t;

/* False without memory. It needs its deinit either way. */
bool rw_amendment_init(rw_amendment_t *amendment, const rw_terms_t *before,
		       const rw_terms_t *after);
void rw_amendment_deinit(rw_amendment_t *amendment);
bool rw_amendment_alters(const rw_amendment_t *amendment, const rw_saved_entry_t *entry);
