/* All time comes from clock_gettime, so that libfaketime can drive the program. Any thread. */
#pragma once

#include <time.h>

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

/* Added to the monotonic clock, so that "a year ago" is a positive time just after boot. */
#define RW_CLOCK_BIAS_S (UINT64_C(400) * 86400)

/* Monotonic microseconds. */
static inline uint64_t rw_clock_us(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return ((uint64_t)now.tv_sec + RW_CLOCK_BIAS_S) * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

/* Monotonic seconds: the unit of every `now`, `stored` and `expires` that has no suffix. */
static inline uint32_t rw_clock_seconds(uint64_t clock_us)
{
	return (uint32_t)(clock_us / 1000000);
}

/* Seconds since 1970, for signatures and for what is stored on disk. */
static inline int64_t rw_clock_wall(void)
{
	struct timespec now;
	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec;
}
