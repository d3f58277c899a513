/* Whether the threads that answer still turn. The watchdog and /health share this judgement. It
 * belongs to the maintenance thread. */
#pragma once

#include <uv.h>

#include "rootward/error.h"
#include "rootward/workers.h"

typedef struct rw_pulse {
	uint64_t passes;
	unsigned still_samples;
} rw_pulse_t;

typedef struct rw_liveness {
	uv_timer_t timer;
	rw_pulse_t workers[RW_WORKERS_MAX];
	rw_pulse_t resolvers[RW_WORKERS_MAX];
	rw_pulse_t stream;
} rw_liveness_t;

/* False, with the thread's name, while a poll loop, a resolver thread or the stream thread has
 * stood still for 3 s. */
bool rw_liveness_check(const rw_liveness_t *liveness, rw_error_t *error);
