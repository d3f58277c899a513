/* Small helpers that every folder uses. Any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

#define RW_CACHE_LINE 64
#define RW_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define RW_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RW_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RW_ROUND_UP(value, unit) (((value) + (unit)-1) / (unit) * (unit))
#define RW_CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define RW_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
/* For the hit path, where inlining lets a caller's constants remove branches. */
#define RW_INLINE static inline __attribute__((always_inline))
#define rw_likely(condition) __builtin_expect(!!(condition), 1)
#define rw_unlikely(condition) __builtin_expect(!!(condition), 0)

/* Big-endian access at any alignment. */
static inline uint16_t rw_read16(const uint8_t *at)
{
	return (uint16_t)(at[0] << 8 | at[1]);
}

static inline uint32_t rw_read32(const uint8_t *at)
{
	return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static inline void rw_write16(uint8_t *at, uint16_t value)
{
	value = __builtin_bswap16(value);
	memcpy(at, &value, sizeof(value));
}

static inline void rw_write32(uint8_t *at, uint32_t value)
{
	value = __builtin_bswap32(value);
	memcpy(at, &value, sizeof(value));
}

/* A counter has one writer, so counting needs no locked instruction. Any thread may read it. */
typedef struct rw_counter {
	uint64_t value;
} rw_counter_t;

static inline uint64_t rw_counter_get(const rw_counter_t *counter)
{
	return __atomic_load_n(&counter->value, __ATOMIC_RELAXED);
}

static inline void rw_counter_add(rw_counter_t *counter, uint64_t amount)
{
	__atomic_store_n(&counter->value, rw_counter_get(counter) + amount, __ATOMIC_RELAXED);
}
