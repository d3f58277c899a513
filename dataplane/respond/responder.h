/* The state that the files of the answering function share. */
#pragma once

#include "gate.h"
#include "ticket.h"

typedef struct rw_course rw_course_t;
typedef struct rw_workshop rw_workshop_t;

/* What is known of the job with the same index in the latest burst. */
typedef struct rw_slot {
	uint8_t qname[RW_QNAME_ROOM];
	rw_key_t key; /* what is looked up: the question, unless a course has moved on from it */
	rw_guess_t *guess;
	uint64_t account; /* with the rate limiter */
	rw_query_t query;
	rw_course_t *course; /* set along with the verdict MISS; NULL for a plain one */
} __attribute__((aligned(RW_CACHE_LINE))) rw_slot_t;

struct rw_responder {
	const rw_tables_t *tables;
	rw_end_t *front;
	rw_traffic_t *traffic;
	rw_workshop_t *workshop;
	rw_arrival_t arrival; /* of the latest burst */
	rw_root_time_t now;   /* of the latest call; the wall clock is 0 until a miss needs it */
	rw_slot_t slots[RW_BURST_MAX + 1]; /* the last is for a miss that is being resumed */
	rw_gate_t gate;
};
