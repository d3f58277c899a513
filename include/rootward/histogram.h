/* Times, in buckets that double. One thread writes; any thread reads with rw_counter_get. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

/* Bucket i ends at 2^i microseconds, inclusive. The last has no end, and starts at 17 s, beyond the
 * resolver's deadline. */
#define RW_HISTOGRAM_BUCKETS 26

typedef struct rw_histogram {
	rw_counter_t sum_us;
	rw_counter_t buckets[RW_HISTOGRAM_BUCKETS];
} rw_histogram_t;

static inline void rw_histogram_add(rw_histogram_t *histogram, uint64_t time_us)
{
	unsigned bucket = time_us <= 1 ? 0 : 64 - (unsigned)__builtin_clzll(time_us - 1);
	rw_counter_add(&histogram->buckets[RW_MIN(bucket, RW_HISTOGRAM_BUCKETS - 1U)], 1);
	rw_counter_add(&histogram->sum_us, time_us);
}

/* A clock that a test sets back gives a time of 0. */
static inline void rw_histogram_add_span(rw_histogram_t *histogram, uint64_t from_us,
					 uint64_t to_us)
{
	rw_histogram_add(histogram, to_us > from_us ? to_us - from_us : 0);
}

static inline void rw_histogram_merge(rw_histogram_t *sum, const rw_histogram_t *histogram)
{
	rw_counter_add(&sum->sum_us, rw_counter_get(&histogram->sum_us));
	for (size_t i = 0; i < RW_HISTOGRAM_BUCKETS; i++) {
		rw_counter_add(&sum->buckets[i], rw_counter_get(&histogram->buckets[i]));
	}
}
