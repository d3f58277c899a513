/* One resolver thread: a libuv loop that joins an engine to the hand-off and to the network. */
#pragma once

#include "engine.h"

typedef struct rw_runner rw_runner_t;

/* Runner `index` of the setup. It borrows `published`. */
rw_runner_t *rw_runner_new(const rw_resolver_setup_t *setup, size_t index,
			   const rw_published_t *published, rw_error_t *error);
bool rw_runner_start(rw_runner_t *runner, rw_error_t *error);
/* Stops the thread if it runs. */
void rw_runner_stop(rw_runner_t *runner);
void rw_runner_free(rw_runner_t *runner);
/* Has the thread take up newly published settings. */
void rw_runner_notify(rw_runner_t *runner);
/* Returns once the thread has called rw_engine_set_oblivion. The caller is RCU-offline. */
void rw_runner_set_oblivion(rw_runner_t *runner, rw_oblivion_t *oblivion);
uint64_t rw_runner_passes(const rw_runner_t *runner);
void rw_runner_add_stats(const rw_runner_t *runner, rw_resolver_stats_t *stats);
