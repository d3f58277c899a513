/* A libuv loop whose thread reads RCU tables. */
#pragma once

#include <uv.h>

#include "rootward/handoff.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef struct rw_loop_hooks {
	rw_end_t *end; /* or NULL. The loop wakes for it, and flushes it after every turn. */
	/* Called after libuv's callbacks on every turn, at least once a second. Takes what waits at
	 * `end`. Returns false to end the loop. */
	bool (*turn)(void *context);
	void *context;
} rw_loop_hooks_t;

/* Runs on the calling thread, which is RCU-registered: online in every callback, quiescent between
 * turns, and offline while it sleeps. libuv's callbacks run once more after the last turn. */
void rw_loop_run(uv_loop_t *loop, const rw_loop_hooks_t *hooks);
/* Lets closing handles finish, then closes the loop. Every handle was closed by its owner. */
void rw_loop_close(uv_loop_t *loop);
