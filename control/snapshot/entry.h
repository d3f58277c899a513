/* A cache entry as a record of the file. */
#pragma once

#include "blocks.h"
#include "rootward/stored.h"

typedef struct rw_saved_entry {
	rw_key_t key;
	rw_stored_t content; /* a delegation's records are its answer section */
} rw_saved_entry_t;

/* Returns the size of the body, or 0 for an entry that is not saved. */
size_t rw_saved_entry_write(const rw_key_t *key, const rw_item_t *item, rw_tag_t *tag,
			    uint8_t body[RW_BODY_MAX]);
/* Takes untrusted bytes. The records live in the arena. */
bool rw_saved_entry_read(rw_saved_entry_t *entry, const rw_body_t *body, rw_arena_t *arena);
/* Makes the value for the cache. */
bool rw_saved_entry_pack(const rw_saved_entry_t *entry, uint8_t value[RW_PACKED_MAX],
			 rw_item_t *item);
