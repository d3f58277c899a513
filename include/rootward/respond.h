/* The one answering function. Every transport hands it DNS messages and client addresses. A
 * responder belongs to one thread, which is RCU-online during each call. After rw_responder_new,
 * nothing here blocks, locks, logs or allocates. */
#pragma once

#include "rootward/handoff.h"
#include "rootward/layer.h"
#include "rootward/tables.h"
#include "rootward/traffic.h"

RW_LAYER(RW_LAYER_RESPOND);

#define RW_BURST_MAX 32
#define RW_ROUTE_MAX 128

typedef enum rw_verdict {
	RW_VERDICT_REPLY, /* the message is now the reply */
	RW_VERDICT_DROP,  /* counted already */
	RW_VERDICT_MISS,  /* untouched: call rw_responder_defer */
} rw_verdict_t;

typedef struct rw_job {
	uint8_t *message;  /* the reply is written over the query */
	uint32_t size;	   /* of the query, then of the reply */
	uint32_t capacity; /* at least RW_JOB_CAPACITY_MIN, all readable and writable */
	rw_addr_t client;
	rw_verdict_t verdict;
} rw_job_t;

/* The largest UDP reply, and slack for copying in whole vectors. */
#define RW_JOB_CAPACITY_MIN (1232 + 64)

typedef struct rw_responder rw_responder_t;

/* Borrows the tables, the front and the counters, which it alone of all responders writes. */
rw_responder_t *rw_responder_new(const rw_tables_t *tables, rw_end_t *front, rw_traffic_t *traffic);
void rw_responder_free(rw_responder_t *responder);

/* Gives a verdict to each of at most RW_BURST_MAX jobs, in stages. A hit may send a request to
 * refresh its entry, so the adapter calls rw_end_flush even after a pass without misses. */
void rw_responder_answer(rw_responder_t *responder, rw_transport_t transport, rw_job_t *jobs,
			 size_t count, uint64_t now_us);

/* Hands off the miss at `index` of the latest burst. `route` is the adapter's note of the way back.
 * False if the ring is full: the job then has the verdict REPLY, with SERVFAIL. The adapter calls
 * rw_end_flush once per pass. */
bool rw_responder_defer(rw_responder_t *responder, rw_job_t *jobs, size_t index, const void *route,
			size_t route_size);

/* Takes one resolved miss, and writes its reply to `job->message`, which the caller has set along
 * with the capacity. Fills in the rest of the job, and `route`. False if none waits. An outcome
 * without a packed answer becomes SERVFAIL. The verdict is REPLY or DROP. A miss that needs one
 * more look-up is handed off again, so the adapter calls rw_end_flush even if this is false. */
bool rw_responder_resume(rw_responder_t *responder, rw_job_t *job, uint8_t route[RW_ROUTE_MAX],
			 uint64_t now_us);
