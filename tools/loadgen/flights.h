/* The queries in flight, by ID. An answered ID is used again first, so that few stay in the CPU's
 * cache. A lost one is used again last, so that its late reply meets no other query. */
#pragma once

#include "questions.h"

#define RW_FLIGHTS_MAX 65536

typedef struct rw_flight {
	rw_question_t question;
	uint64_t sent_us; /* 0 if the ID is free */
	uint16_t port;
	bool was_lost; /* a reply to an earlier query may still come */
} rw_flight_t;

typedef struct rw_flights {
	rw_flight_t by_id[RW_FLIGHTS_MAX];
	uint16_t free[RW_FLIGHTS_MAX]; /* a ring, which the indexes wrap around by overflowing */
	uint16_t first_free;
	uint16_t highest_id;
	uint16_t next_to_check;
	uint32_t count;
} rw_flights_t;

/* The caller frees. NULL if memory is short. */
rw_flights_t *rw_flights_new(void);
/* Checks the next few IDs, and gives up on those sent before the time. Returns how many. */
size_t rw_flights_expire(rw_flights_t *flights, uint64_t before_us);

/* An ID must be free. The caller fills in its flight. */
static inline uint16_t rw_flights_take(rw_flights_t *flights)
{
	uint16_t id = flights->free[flights->first_free++];
	flights->highest_id = RW_MAX(flights->highest_id, id);
	flights->count++;
	return id;
}

static inline void rw_flights_land(rw_flights_t *flights, uint16_t id)
{
	flights->by_id[id].sent_us = 0;
	flights->by_id[id].was_lost = false;
	flights->free[--flights->first_free] = id;
	flights->count--;
}
