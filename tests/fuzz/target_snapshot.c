/* The saved cache. The input is the records of one block, around which the file is made here. */
#include <zlib.h>

#include "control/snapshot/blocks.h"
#include "fuzz.h"
#include "rootward/answer.h"
#include "rootward/snapshot.h"

static uint8_t *write_block(uint8_t *at, const uint8_t *bytes, size_t size, uint32_t checksum)
{
	rw_write32(at, (uint32_t)size);
	rw_write32(at + 4, checksum);
	return mempcpy(at + RW_BLOCK_HEAD_SIZE, bytes, size);
}

/* An input that starts as a file does is taken for a whole one. */
static const char *write_file(fuzz_input_t input)
{
	if (fuzz_starts_with(input, RW_SNAPSHOT_MAGIC)) {
		return fuzz_write("cache", input.bytes, input.size);
	}
	uint8_t *file = fuzz_alloc(sizeof(RW_SNAPSHOT_MAGIC) + 2 * RW_BLOCK_HEAD_SIZE + input.size);
	uint8_t *at = (uint8_t *)stpcpy((char *)file, RW_SNAPSHOT_MAGIC);
	*at++ = RW_SNAPSHOT_VERSION;
	uint32_t checksum = (uint32_t)crc32(0, input.bytes, (uInt)input.size);
	at = write_block(at, input.bytes, input.size, checksum);
	at = write_block(at, input.bytes, 0, checksum);
	const char *path = fuzz_write("cache", file, at - file);
	free(file);
	return path;
}

/* What was loaded goes to clients unchecked. */
static bool check_entry(void *context, const rw_key_t *key, const rw_item_t *item)
{
	(void)context;
	static uint8_t wire[RW_MESSAGE_MAX];
	if (key->kind == RW_KIND_ANSWER) {
		rw_message_t reply;
		FUZZ_ASSERT(rw_packed_size(item->value) == item->size);
		fuzz_parse_own(&reply, wire,
			       rw_packed_to_message(item->value, key->name, key->type, 0, wire));
	}
	return false;
}

static void check_saving(const rw_snapshot_t *snapshot)
{
	rw_snapshot_tally_t saved;
	rw_snapshot_tally_t loaded;
	rw_error_t error;
	FUZZ_ASSERT_WITH(rw_snapshot_save(snapshot, &saved, &error), error.text);
	FUZZ_ASSERT_WITH(rw_snapshot_load(snapshot, &loaded, &error), error.text);
	FUZZ_ASSERT(loaded.malformed == 0 && loaded.kept + loaded.expired == saved.kept);
}

bool fuzz_snapshot(fuzz_input_t input)
{
	rw_error_t error = {""};
	rw_terms_t terms = rw_terms_make();
	terms.max_ttl = 86400;
	terms.serve_stale = true;
	rw_terms_add_anchor(&terms, (const uint8_t *)"\7changed", NULL);
	const rw_snapshot_t snapshot = {.path = write_file(input),
					.cache = rw_cache_new(1 << 20, &error),
					.terms = &terms,
					.moment = {.wall = FUZZ_WALL, .now = 1000000, .boot = 1}};
	rw_snapshot_tally_t tally;
	bool loaded = fuzz_explained(rw_snapshot_load(&snapshot, &tally, &error), &error);
	if (tally.kept > 0) {
		rw_cache_sweep(snapshot.cache, check_entry, NULL);
		check_saving(&snapshot);
	}
	rw_cache_free(snapshot.cache);
	rw_terms_clear(&terms);
	return loaded && tally.kept > 0 && tally.malformed == 0;
}
