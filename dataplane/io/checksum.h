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

/* Reads exactly `size` bytes, which start at an even offset of what is being summed. */
static inline uint64_t rw_sum_bytes(uint64_t sum, const uint8_t *bytes, size_t size)
{
	if (size >= 2 * (size_t)RW_SUM_BLOCK) {
		sum = rw_sum_add(sum, rw_sum_blocks(bytes, size / RW_SUM_BLOCK));
		bytes += size - size % RW_SUM_BLOCK;
		size %= RW_SUM_BLOCK;
	}
	uint64_t word;
	for (; size >= sizeof(word); size -= sizeof(word), bytes += sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		sum = rw_sum_add(sum, word);
	}
	uint32_t four = 0;
	uint16_t two = 0;
	uint16_t one = 0;
	if (size & 4) {
		memcpy(&four, bytes, 4);
	}
	if (size & 2) {
		memcpy(&two, bytes + (size & 4), 2);
	}
	if (size & 1) {
		memcpy(&one, bytes + size - 1, 1);
	}
	return rw_sum_add(sum, (uint64_t)four + two + one);
}

/* 0xffff for bytes that include their own right checksum. */
static inline uint16_t rw_sum_fold(uint64_t sum)
{
	sum = (sum >> 32) + (uint32_t)sum;
	sum = (sum >> 16) + (uint16_t)sum;
	sum = (sum >> 16) + (uint16_t)sum;
	return (uint16_t)((sum >> 16) + sum);
}

static inline void rw_sum_store(uint8_t *at, uint16_t sum)
{
	memcpy(at, &sum, sizeof(sum));
}

/* The pseudo-header. `addresses` are the source and destination, as both IP versions lay them. */
static inline uint64_t rw_sum_pseudo(const uint8_t *addresses, size_t address_size,
				     uint8_t protocol, size_t size)
{
	uint64_t rest = (uint64_t)__builtin_bswap16(protocol) + __builtin_bswap16((uint16_t)size);
	return rw_sum_bytes(rest, addresses, 2 * address_size);
}
