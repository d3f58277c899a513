/* Memory that is taken piece by piece and freed at once. It belongs to one thread at a time. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef struct rw_arena {
	struct rw_arena_block *blocks;
	uint8_t *next;
	size_t room;
	size_t held;
	size_t limit;
	/* Set for good by the first refusal, so that a run of steps needs one check at its end. */
	bool exhausted;
} rw_arena_t;

/* It will never hold more than `limit` bytes. */
static inline rw_arena_t rw_arena_make(size_t limit)
{
	rw_arena_t arena = {NULL, NULL, 0, 0, limit, false};
	return arena;
}

/* Leaves the arena empty and usable. It may lie within its own memory only if it is not used again:
 * copy it out first. */
void rw_arena_clear(rw_arena_t *arena);

/* Aligned for pointers and 64-bit numbers. NULL at the limit or without memory. */
void *rw_arena_alloc(rw_arena_t *arena, size_t size);
void *rw_arena_zeroed(rw_arena_t *arena, size_t size);
void *rw_arena_copy(rw_arena_t *arena, const void *bytes, size_t size);
