/* A cache entry in its stored form. Its records are a DNS message, which is parsed and packed anew
 * at each load. So the file knows nothing of the cache's layout, and none of its bytes reaches a
 * poll loop as it is. */
#pragma once

#include "blocks.h"
#include "rootward/answer.h"
#include "rootward/cache.h"
#include "rootward/records.h"

typedef struct rw_saved_entry {
	rw_key_t key;
	uint32_t stored;
	uint32_t expires;
	rw_answer_t answer; /* a delegation's records are its answer section */
	/* What those point into. */
	rw_message_t message;
	char reason[RW_REASON_MAX + 1];
} rw_saved_entry_t;

/* Returns the size of the body, or 0 for an entry that is not saved. */
size_t rw_saved_entry_write(const rw_key_t *key, const rw_item_t *item, rw_tag_t *tag,
			    uint8_t body[RW_BODY_MAX]);
/* Takes untrusted bytes. The records live in the arena. */
bool rw_saved_entry_read(rw_saved_entry_t *entry, const rw_body_t *body, rw_arena_t *arena);
/* Makes the value for the cache. */
bool rw_saved_entry_pack(const rw_saved_entry_t *entry, uint8_t value[RW_PACKED_MAX],
			 rw_item_t *item);
