/* The Internet checksum (RFC 1071). Sums are kept in memory order, so none needs a byte swap. */
#pragma once

#include "rootward/base.h"

static inline uint64_t rw_sum_add(uint64_t sum, uint64_t word)
{
	sum += word;
	return sum + (sum < word);
}

/* The compiler makes SSE2 or NEON of this. */
typedef uint64_t rw_sum_lanes_t __attribute__((vector_size(16)));

#define RW_SUM_BLOCK 64

/* Adds the halves of each word apart, so that no addition waits for a carry. The low halves' sum is
 * what the words' sum, which may wrap, has beyond the high halves. */
static inline uint64_t rw_sum_blocks(const uint8_t *bytes, size_t count)
{
	rw_sum_lanes_t words = {0}, highs = {0};
	for (; count > 0; count--, bytes += RW_SUM_BLOCK) {
		rw_sum_lanes_t a, b, c, d;
		memcpy(&a, bytes, sizeof(a));
		memcpy(&b, bytes + sizeof(a), sizeof(b));
		memcpy(&c, bytes + 2 * sizeof(a), sizeof(c));
		memcpy(&d, bytes + 3 * sizeof(a), sizeof(d));
		words += (a + b) + (c + d);
		highs += ((a >> 32) + (b >> 32)) + ((c >> 32) + (d >> 32));
	}
	rw_sum_lanes_t halves = words - (highs << 32) + highs;
	return halves[0] + halves[1];
}

/* Of at most eight bytes, with zeros after them. */
static inline uint64_t rw_sum_load(const uint8_t *bytes, size_t size)
{
	uint64_t word = 0;
	memcpy(&word, bytes, size);
	return word;
}

/* Reads exactly `size` bytes, which start at an even offset of what is being summed. */
RW_INLINE uint64_t rw_sum_bytes(uint64_t sum, const uint8_t *bytes, size_t size)
{
	const size_t word = sizeof(sum);
	if (rw_unlikely(size < word)) {
		for (size_t i = 0; i < size; i++) {
			sum = rw_sum_add(sum, (uint64_t)bytes[i] << 8 * i);
		}
		return sum;
	}
	/* The last load overlaps the one before, and the shift drops what they share. */
	const uint8_t *last = bytes + size - word;
	sum = rw_sum_add(sum, rw_sum_load(last, word) >> 8 * (-size % word));
	if (rw_unlikely(size > 2 * (size_t)RW_SUM_BLOCK)) {
		size_t blocks = (size - 1) / RW_SUM_BLOCK;
		sum = rw_sum_add(sum, rw_sum_blocks(bytes, blocks));
		bytes += blocks * RW_SUM_BLOCK;
	}
	/* Carries are counted apart, so that no addition waits for one. */
	uint64_t carries = 0;
	for (; bytes + word < last; bytes += 2 * word) {
		carries += __builtin_add_overflow(sum, rw_sum_load(bytes, word), &sum);
		carries += __builtin_add_overflow(sum, rw_sum_load(bytes + word, word), &sum);
	}
	if (bytes < last) {
		carries += __builtin_add_overflow(sum, rw_sum_load(bytes, word), &sum);
	}
	return rw_sum_add(sum, carries);
}

/* 0xffff for bytes that include their own right checksum. Adding a number to its own rotation
 * leaves the halves' sum, with its carry, in the upper half. */
static inline uint16_t rw_sum_fold(uint64_t sum)
{
	uint32_t half = (uint32_t)((sum + (sum << 32 | sum >> 32)) >> 32);
	return (uint16_t)((half + (half << 16 | half >> 16)) >> 16);
}

static inline void rw_sum_store(uint8_t *at, uint16_t sum)
{
	memcpy(at, &sum, sizeof(sum));
}

/* The pseudo-header. `addresses` are the source and destination, as both IP versions lay them. */
RW_INLINE uint64_t rw_sum_pseudo(const uint8_t *addresses, size_t address_size, uint8_t protocol,
				 size_t size)
{
	uint64_t rest = (uint64_t)__builtin_bswap16(protocol) + __builtin_bswap16((uint16_t)size);
	return rw_sum_bytes(rest, addresses, 2 * address_size);
}
