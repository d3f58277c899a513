#include <stdlib.h>

#include "verdict.h"

typedef struct saver {
	const rw_snapshot_t *snapshot;
	rw_snapshot_tally_t *tally;
	rw_blocks_t blocks;
} saver_t;

static bool may_go_on(saver_t *saver)
{
	const rw_snapshot_t *snapshot = saver->snapshot;
	if (snapshot->is_obsolete != NULL && snapshot->is_obsolete(snapshot->context)) {
		rw_blocks_fail(&saver->blocks, "it was given up, as it was out of date already");
	}
	return !saver->blocks.failed;
}

static bool save_entry(void *context, const rw_key_t *key, const rw_item_t *item)
{
	saver_t *saver = context;
	const rw_snapshot_t *snapshot = saver->snapshot;
	if (!may_go_on(saver)) {
		return false;
	}
	if (!rw_is_worth_keeping(snapshot->terms, key->kind, item->expires, snapshot->moment.now)) {
		saver->tally->expired++;
		return false;
	}
	rw_tag_t tag = RW_TAG_ANSWER;
	size_t size = rw_saved_entry_write(key, item, &tag, rw_blocks_room(&saver->blocks));
	if (size > 0) {
		saver->tally->kept++;
		rw_blocks_add(&saver->blocks, tag, size); /* from here on, the item may be gone */
	}
	return false;
}

bool rw_snapshot_save(const rw_snapshot_t *snapshot, rw_snapshot_tally_t *tally, rw_error_t *error)
{
	*tally = (rw_snapshot_tally_t){0};
	saver_t *saver = snapshot->terms->arena.exhausted ? NULL : malloc(sizeof(*saver));
	if (saver == NULL) {
		return rw_fail(error, "%s: out of memory", snapshot->path);
	}
	saver->snapshot = snapshot;
	saver->tally = tally;
	rw_blocks_create(&saver->blocks, snapshot->path);
	rw_terms_write(snapshot->terms, &snapshot->moment, &saver->blocks);
	if (may_go_on(saver)) {
		rw_cache_sweep(snapshot->cache, save_entry, saver);
		may_go_on(saver);
	}
	bool saved = rw_blocks_finish(&saver->blocks, snapshot->path) ||
		     rw_fail(error, "%s: %s", snapshot->path, saver->blocks.error.text);
	free(saver);
	return saved;
}
