#include "famine.h"

#include <openssl/crypto.h>
#include <stdlib.h>

#include "bounds.h"
#include "rootward/arena.h"

famine_t famine;

/* The names that the linker's --wrap gives to a function and to its stand-in. */
#define WRAP(name, ...)                                                                            \
	void *real_##name(__VA_ARGS__) __asm__("__real_" #name);                                   \
	void *wrap_##name(__VA_ARGS__) __asm__("__wrap_" #name);                                   \
	void *wrap_##name(__VA_ARGS__)

static bool refuses(void)
{
	famine.seen += famine.is_on;
	return famine.is_on && famine.seen >= famine.first && famine.seen <= famine.last;
}

WRAP(malloc, size_t size)
{
	return refuses() ? NULL : real_malloc(size);
}

WRAP(calloc, size_t count, size_t size)
{
	return refuses() ? NULL : real_calloc(count, size);
}

/* Any piece may be the one that needs a new block. Only tasks go hungry, and the rig does not. */
WRAP(rw_arena_alloc, rw_arena_t *arena, size_t size)
{
	if (arena->limit == RW_ARENA_MAX && refuses()) {
		arena->exhausted = true;
		return NULL;
	}
	bool was_on = famine.is_on;
	famine.is_on = false;
	void *memory = real_rw_arena_alloc(arena, size);
	famine.is_on = was_on;
	return memory;
}

WRAP(rw_arena_copy, rw_arena_t *arena, const void *bytes, size_t size)
{
	void *memory = wrap_rw_arena_alloc(arena, size);
	return memory == NULL || size == 0 ? memory : memcpy(memory, bytes, size);
}

WRAP(rw_arena_zeroed, rw_arena_t *arena, size_t size)
{
	void *memory = wrap_rw_arena_alloc(arena, size);
	return memory == NULL ? NULL : memset(memory, 0, size);
}

static void *crypto_malloc(size_t size, const char *file, int line)
{
	(void)file;
	(void)line;
	return wrap_malloc(size);
}

bool famine_include_openssl(void)
{
	return CRYPTO_set_mem_functions(crypto_malloc, NULL, NULL) == 1;
}
