#include "memory.h"

#include <stdlib.h>

#include "rootward/base.h"

/* An ordinary config fits in one block. */
#define BLOCK_WORDS 4096

struct rw_config_block {
	rw_config_block_t *older;
	size_t free_words;
	uint64_t words[];
};

void *rw_config_allocate(rw_config_block_t **memory, size_t size)
{
	size_t words = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
	rw_config_block_t *block = *memory;
	if (block == NULL || block->free_words < words) {
		size_t capacity = RW_MAX(words, BLOCK_WORDS);
		block = calloc(1, sizeof(*block) + capacity * sizeof(uint64_t));
		if (block == NULL) {
			return NULL;
		}
		block->older = *memory;
		block->free_words = capacity;
		*memory = block;
	}
	block->free_words -= words;
	return block->words + block->free_words;
}

void rw_config_release(rw_config_block_t *memory)
{
	while (memory != NULL) {
		rw_config_block_t *older = memory->older;
		free(memory);
		memory = older;
	}
}
