/* One folded multiplication for every 16 bytes, and one to finish. Both factors of each are masked
 * by a secret, so a stranger can neither zero a factor nor swap the two. The size and the tweak
 * have a factor to themselves, where no choice of bytes can cancel them. It is no MAC: its values
 * never leave the process. */
#include "rootward/hash.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

/* Written once before main, on a line that nothing else dirties. */
static struct {
	_Alignas(RW_CACHE_LINE) uint64_t start;
	uint64_t block, finish, shape;
} secret;

__attribute__((constructor(101))) static void choose_secret(void)
{
	if (getrandom(&secret, sizeof(secret), 0) != sizeof(secret)) {
		perror("rootward: no random bytes for the hash key");
		abort();
	}
}

static inline uint64_t fold(uint64_t a, uint64_t b)
{
	unsigned __int128 product = (unsigned __int128)a * b;
	return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t load(const uint8_t *at, size_t size)
{
	uint64_t word = 0;
	memcpy(&word, at, size);
	return word;
}

static inline uint64_t absorb(uint64_t state, uint64_t first, uint64_t second)
{
	return fold(first ^ secret.block, second ^ state);
}

/* The last loads overlap earlier ones rather than read past the end. */
static inline uint64_t absorb_all(const uint8_t *at, size_t size)
{
	const uint8_t *end = at + size;
	uint64_t state = secret.start;
	if (size >= 16) {
		for (; end - at > 16; at += 16) {
			state = absorb(state, load(at, 8), load(at + 8, 8));
		}
		return absorb(state, load(end - 16, 8), load(end - 8, 8));
	}
	if (size >= 8) {
		return absorb(state, load(at, 8), load(end - 8, 8));
	}
	if (size >= 4) {
		return absorb(state, load(at, 4), load(end - 4, 4));
	}
	return size == 0 ? state : absorb(state, at[0] << 8 | at[size / 2], end[-1]);
}

uint64_t rw_hash(const void *bytes, size_t size, uint32_t tweak)
{
	uint64_t shape = (uint64_t)size << 32 | tweak;
	return fold(absorb_all(bytes, size) ^ secret.finish, shape ^ secret.shape);
}
