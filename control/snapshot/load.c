#include <stdlib.h>

#include "verdict.h"

#define ARENA_KEPT (64 << 10) /* it is cleared past this, not for each entry */

typedef struct loader {
	const rw_snapshot_t *snapshot;
	rw_snapshot_tally_t *tally;
	rw_terms_t terms; /* the file's */
	rw_amendment_t amendment;
	int64_t shift; /* from the writer's clock to ours */
	rw_arena_t arena;
	rw_blocks_t blocks;
	uint8_t value[RW_PACKED_MAX];
} loader_t;

/* Within one boot the monotonic clock shows up a wall clock that was set back. The wall clock still
 * counts, since the other stops while the machine is suspended. */
static int64_t seconds_between(const rw_moment_t *then, const rw_moment_t *now)
{
	int64_t by_wall = now->wall - then->wall;
	bool same_boot = now->boot != 0 && now->boot == then->boot;
	int64_t by_boot = same_boot ? (int64_t)now->now - then->now : 0;
	return RW_MAX(by_wall, by_boot) + 1; /* both were cut to whole seconds */
}

static bool read_head(loader_t *loader)
{
	const rw_moment_t *now = &loader->snapshot->moment;
	rw_moment_t then;
	rw_body_t body;
	if (!rw_blocks_next(&loader->blocks, &body) ||
	    !rw_terms_read_head(&loader->terms, &then, &body)) {
		return rw_blocks_fail(&loader->blocks, "the file is damaged: it has no head");
	}
	if (then.wall > now->wall) {
		return rw_blocks_fail(
			&loader->blocks,
			"it is from the future, so its age is unknown; check the clock");
	}
	loader->shift = (int64_t)now->now - then.now - seconds_between(&then, now);
	return true;
}

/* Leaves the first entry in `body`. False if there is none. */
static bool read_clauses(loader_t *loader, rw_body_t *body)
{
	while (rw_blocks_next(&loader->blocks, body)) {
		if (body->tag != RW_TAG_ANCHOR && body->tag != RW_TAG_ZONE) {
			return rw_amendment_init(&loader->amendment, &loader->terms,
						 loader->snapshot->terms) ||
			       rw_blocks_fail(&loader->blocks, "out of memory");
		}
		if (!rw_terms_read_clause(&loader->terms, body)) {
			return rw_blocks_fail(&loader->blocks,
					      "the file is damaged: a bad setting");
		}
	}
	return false;
}

/* False if the entry's time is over, or cannot be told on our clock. */
static bool move_to_our_clock(const loader_t *loader, rw_saved_entry_t *entry)
{
	const rw_snapshot_t *snapshot = loader->snapshot;
	int64_t stored = entry->content.stored + loader->shift;
	int64_t expires = entry->content.expires + loader->shift;
	entry->content.stored = (uint32_t)stored;
	entry->content.expires = (uint32_t)expires;
	return stored >= 0 && stored <= snapshot->moment.now && expires <= UINT32_MAX &&
	       rw_is_worth_keeping(snapshot->terms, entry->key.kind, expires, snapshot->moment.now);
}

/* Returns the count that the entry belongs to. */
static size_t *load_entry(loader_t *loader, const rw_body_t *body)
{
	rw_saved_entry_t entry;
	rw_item_t item;
	if (!rw_saved_entry_read(&entry, body, &loader->arena)) {
		return &loader->tally->malformed;
	}
	rw_cache_t *cache = loader->snapshot->cache;
	rw_cache_prefetch_bucket(cache, entry.key.hash);
	if (!move_to_our_clock(loader, &entry)) {
		return &loader->tally->expired;
	}
	if (rw_amendment_alters(&loader->amendment, &entry)) {
		return &loader->tally->altered;
	}
	if (!rw_saved_entry_pack(&entry, loader->value, &item)) {
		return &loader->tally->malformed;
	}
	rw_cache_put(cache, &entry.key, &item);
	if (entry.key.kind == RW_KIND_KEEPSAKE) {
		rw_cache_find(cache, &entry.key, &item); /* so that one-off names cannot evict it */
	}
	return &loader->tally->kept;
}

static void load_file(loader_t *loader)
{
	rw_body_t body;
	if (!rw_blocks_open(&loader->blocks, loader->snapshot->path) || !read_head(loader) ||
	    !read_clauses(loader, &body)) {
		return;
	}
	do {
		++*load_entry(loader, &body);
		if (loader->arena.held > ARENA_KEPT || loader->arena.exhausted) {
			rw_arena_clear(&loader->arena);
			loader->arena = rw_arena_make(RW_STORED_ARENA_MAX);
		}
	} while (rw_blocks_next(&loader->blocks, &body));
}

bool rw_snapshot_load(const rw_snapshot_t *snapshot, rw_snapshot_tally_t *tally, rw_error_t *error)
{
	*tally = (rw_snapshot_tally_t){0};
	loader_t *loader = calloc(1, sizeof(*loader));
	if (loader == NULL) {
		return rw_fail(error, "%s: out of memory", snapshot->path);
	}
	loader->snapshot = snapshot;
	loader->tally = tally;
	loader->terms = rw_terms_make();
	loader->arena = rw_arena_make(RW_STORED_ARENA_MAX);
	load_file(loader);
	bool loaded = !loader->blocks.failed ||
		      rw_fail(error, "%s: %s", snapshot->path, loader->blocks.error.text);
	rw_blocks_close(&loader->blocks);
	rw_amendment_deinit(&loader->amendment);
	rw_terms_clear(&loader->terms);
	rw_arena_clear(&loader->arena);
	free(loader);
	return loaded;
}
