#include "rootward/random.h"

#include <openssl/rand.h>
#include <stdlib.h>

#include "rootward/log.h"

/* A call of RAND_bytes costs about as much as a kilobyte of its output. */
enum { POOL_SIZE = 2048 };

static _Thread_local struct {
	uint8_t bytes[POOL_SIZE];
	size_t left;
} pool;

static void refill(void)
{
	if (RAND_bytes(pool.bytes, POOL_SIZE) != 1) {
		/* To go on with guessable IDs would invite cache poisoning. */
		rw_log(RW_LOG_ERROR, "OpenSSL has no random numbers to give");
		abort();
	}
	pool.left = POOL_SIZE;
}

void rw_random_bytes(void *bytes, size_t size)
{
	uint8_t *out = bytes;
	while (size > 0) {
		if (pool.left == 0) {
			refill();
		}
		size_t taken = RW_MIN(size, pool.left);
		pool.left -= taken;
		memcpy(out, pool.bytes + pool.left, taken);
		memset(pool.bytes + pool.left, 0, taken); /* it may have become a key */
		out += taken;
		size -= taken;
	}
}

uint32_t rw_random_below(uint32_t bound)
{
	/* The lowest 2^32 mod bound values would favour small results. */
	uint32_t biased = -bound % bound;
	uint32_t value = 0;
	do {
		rw_random_bytes(&value, sizeof(value));
	} while (value < biased);
	return value % bound;
}
