#include "rootward/arena.h"

#include <stdlib.h>

#define ALIGNMENT 8
#define BLOCK_MIN 4000 /* holds an ordinary resolution whole */
#define BLOCK_MAX (1 << 20)

struct rw_arena_block {
	struct rw_arena_block *older;
	uint8_t bytes[];
};

void rw_arena_clear(rw_arena_t *arena)
{
	while (arena->blocks != NULL) {
		struct rw_arena_block *block = arena->blocks;
		arena->blocks = block->older;
		free(block);
	}
	*arena = rw_arena_make(arena->limit);
}

/* Blocks grow with the arena, so that a large one costs few allocations and wastes little. */
static bool grow(rw_arena_t *arena, size_t needed)
{
	size_t left = arena->limit - arena->held;
	size_t usual = RW_MIN(RW_MAX(arena->held / 2, (size_t)BLOCK_MIN), (size_t)BLOCK_MAX);
	size_t size = RW_MAX(needed, RW_MIN(usual, left));
	struct rw_arena_block *block = size <= left ? malloc(sizeof(*block) + size) : NULL;
	if (block == NULL) {
		return false;
	}
	block->older = arena->blocks;
	arena->blocks = block;
	arena->next = block->bytes;
	arena->room = size;
	arena->held += size;
	return true;
}

void *rw_arena_alloc(rw_arena_t *arena, size_t size)
{
	size_t padded = (RW_MAX(size, (size_t)1) + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
	if (size > arena->limit || (padded > arena->room && !grow(arena, padded))) {
		arena->exhausted = true;
		return NULL;
	}
	void *memory = arena->next;
	arena->next += padded;
	arena->room -= padded;
	return memory;
}

void *rw_arena_zeroed(rw_arena_t *arena, size_t size)
{
	void *memory = rw_arena_alloc(arena, size);
	return memory == NULL ? NULL : memset(memory, 0, size);
}

void *rw_arena_copy(rw_arena_t *arena, const void *bytes, size_t size)
{
	void *memory = rw_arena_alloc(arena, size);
	return memory == NULL || size == 0 ? memory : memcpy(memory, bytes, size);
}
