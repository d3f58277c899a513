#include "runner.h"

#include <semaphore.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "backlog.h"
#include "rootward/clock.h"
#include "rootward/loop.h"
#include "rootward/random.h"
#include "rootward/rcu.h"
#include "rootward/thread.h"

/* Taken in one turn of the loop, so that a flood of them cannot hold up the replies. */
#define REQUESTS_PER_TURN 64
/* A front does not tell when it has made room. */
#define BACKLOG_RETRY_MS 1

struct rw_runner {
	rw_thread_t thread;
	uv_loop_t loop;
	uv_timer_t ticker;
	bool has_loop;
	bool stopping;	   /* set by another thread */
	bool has_settings; /* cleared by another thread */
	bool has_order;	   /* set by another thread, which then waits for `obeyed` */
	rw_oblivion_t *oblivion;
	sem_t obeyed;
	rw_counter_t passes;
	const rw_published_t *published;
	rw_end_t *end;
	rw_backlog_t backlog;
	rw_servers_t *servers;
	rw_upstream_t *upstream;
	rw_shared_client_t *shared; /* or NULL */
	rw_engine_t *engine;
};

static rw_exchange_t *ask(void *context, const rw_question_t *question, rw_exchange_fn *done,
			  void *done_context)
{
	const rw_runner_t *runner = context;
	return rw_upstream_ask(runner->upstream, question, done, done_context);
}

static rw_inquiry_t *consult(void *context, const rw_shared_key_t *key, bool or_alias,
			     rw_inquiry_t inquiry)
{
	const rw_runner_t *runner = context;
	return rw_shared_get(runner->shared, key, or_alias, inquiry);
}

static void share(void *context, const rw_shared_key_t *key, const uint8_t *packed, uint32_t ttl)
{
	const rw_runner_t *runner = context;
	rw_shared_put(runner->shared, key, packed, ttl);
}

static bool deliver(void *context, size_t front, const rw_outcome_t *outcome)
{
	rw_runner_t *runner = context;
	return rw_end_send_outcome(runner->end, front, outcome) ||
	       rw_backlog_add(&runner->backlog, front, outcome);
}

static rw_instant_t read_clock(void *context)
{
	(void)context;
	return (rw_instant_t){rw_clock_us(), rw_clock_wall()};
}

static void on_tick(uv_timer_t *ticker)
{
	const rw_runner_t *runner = ticker->data;
	rw_engine_tick(runner->engine);
}

static void set_ticker(rw_runner_t *runner, bool is_behind)
{
	uint64_t delay_ms = is_behind ? BACKLOG_RETRY_MS : RW_ENGINE_TICK_MS;
	bool is_set = uv_is_active((uv_handle_t *)&runner->ticker) &&
		      uv_timer_get_due_in(&runner->ticker) <= delay_ms;
	if (!is_set && (is_behind || rw_engine_is_busy(runner->engine))) {
		uv_timer_start(&runner->ticker, on_tick, delay_ms, 0);
	}
}

static bool turn(void *context)
{
	rw_runner_t *runner = context;
	if (!__atomic_exchange_n(&runner->has_settings, true, __ATOMIC_ACQ_REL)) {
		rw_upstream_set_egress(runner->upstream,
				       &rw_rcu_load(&runner->published->settings)->egress);
	}
	if (__atomic_exchange_n(&runner->has_order, false, __ATOMIC_ACQ_REL)) {
		rw_engine_set_oblivion(runner->engine, runner->oblivion);
		sem_post(&runner->obeyed);
	}
	rw_request_t request;
	for (int i = 0; i < REQUESTS_PER_TURN && rw_end_next_request(runner->end, &request); i++) {
		rw_engine_resolve(runner->engine, &request);
	}
	set_ticker(runner, rw_backlog_send(&runner->backlog, runner->end));
	rw_counter_add(&runner->passes, 1);
	return !__atomic_load_n(&runner->stopping, __ATOMIC_ACQUIRE);
}

static void run(void *context)
{
	rw_runner_t *runner = context;
	const rw_loop_hooks_t hooks = {runner->end, turn, runner};
	rw_loop_run(&runner->loop, &hooks);
}

/* TCP clients may take half of the descriptors. An eighth is left for files and listeners. */
static size_t socket_share(size_t threads)
{
	struct rlimit files;
	return getrlimit(RLIMIT_NOFILE, &files) == 0 ? files.rlim_cur / 8 * 3 / threads : 0;
}

static bool open_parts(rw_runner_t *runner, const rw_resolver_setup_t *setup, rw_error_t *error)
{
	int status = uv_loop_init(&runner->loop);
	if (status != 0) {
		return rw_fail(error, "no event loop for a resolver thread: %s",
			       uv_strerror(status));
	}
	runner->has_loop = true;
	uv_timer_init(&runner->loop, &runner->ticker);
	runner->ticker.data = runner;

	size_t bytes = setup->private_bytes / setup->threads;
	runner->servers = rw_servers_new(bytes / 4);
	bool is_shared = setup->shared != NULL;
	const rw_engine_setup_t engine = {
		.host = {runner, ask, rw_exchange_cancel, deliver, read_clock, rw_random_below,
			 is_shared ? consult : NULL, is_shared ? share : NULL},
		.tables = setup->tables,
		.published = runner->published,
		.servers = runner->servers,
		.span_bytes = bytes - bytes / 4,
		.sockets = socket_share(setup->threads),
	};
	runner->engine = rw_engine_new(&engine);
	if (runner->servers == NULL || runner->engine == NULL) {
		return rw_fail(error, "no memory for a resolver thread");
	}
	runner->upstream =
		rw_upstream_new(&runner->loop, runner->servers, &setup->settings.egress, error);
	return runner->upstream != NULL;
}

static bool open_shared(rw_runner_t *runner, rw_shared_t *shared, size_t index, rw_error_t *error)
{
	if (shared == NULL) {
		return true;
	}
	runner->shared = rw_shared_client_new(shared, index, &runner->loop);
	return runner->shared != NULL || rw_fail(error, "no memory for a resolver thread");
}

rw_runner_t *rw_runner_new(const rw_resolver_setup_t *setup, size_t index,
			   const rw_published_t *published, rw_error_t *error)
{
	rw_runner_t *runner = calloc(1, sizeof(*runner));
	if (runner == NULL) {
		rw_fail(error, "no memory for a resolver thread");
		return NULL;
	}
	runner->published = published;
	sem_init(&runner->obeyed, 0, 0);
	runner->end = rw_handoff_back(setup->handoff, index);
	if (!open_parts(runner, setup, error) ||
	    !open_shared(runner, setup->shared, index, error)) {
		rw_runner_free(runner);
		return NULL;
	}
	rw_upstream_set_tap(runner->upstream, setup->taps != NULL ? setup->taps[index] : NULL);
	return runner;
}

bool rw_runner_start(rw_runner_t *runner, rw_error_t *error)
{
	return rw_thread_start(&runner->thread, "rw-resolver", NULL, run, runner, error);
}

void rw_runner_stop(rw_runner_t *runner)
{
	__atomic_store_n(&runner->stopping, true, __ATOMIC_RELEASE);
	rw_end_interrupt(runner->end);
	rw_thread_join(&runner->thread);
}

void rw_runner_free(rw_runner_t *runner)
{
	if (runner == NULL) {
		return;
	}
	rw_runner_stop(runner);
	rw_engine_free(runner->engine);
	rw_shared_client_close(runner->shared);
	rw_backlog_clear(&runner->backlog);
	if (runner->upstream != NULL) {
		rw_upstream_close(runner->upstream);
	}
	if (runner->has_loop) {
		uv_close((uv_handle_t *)&runner->ticker, NULL);
		rw_loop_close(&runner->loop);
	}
	rw_servers_free(runner->servers);
	sem_destroy(&runner->obeyed);
	free(runner);
}

void rw_runner_notify(rw_runner_t *runner)
{
	__atomic_store_n(&runner->has_settings, false, __ATOMIC_RELEASE);
	rw_end_interrupt(runner->end);
}

void rw_runner_set_oblivion(rw_runner_t *runner, rw_oblivion_t *oblivion)
{
	if (!runner->thread.started) {
		return;
	}
	runner->oblivion = oblivion;
	__atomic_store_n(&runner->has_order, true, __ATOMIC_RELEASE);
	rw_end_interrupt(runner->end);
	while (sem_wait(&runner->obeyed) != 0) {
		/* interrupted by a signal */
	}
}

uint64_t rw_runner_passes(const rw_runner_t *runner)
{
	return rw_counter_get(&runner->passes);
}

void rw_runner_add_stats(const rw_runner_t *runner, rw_resolver_stats_t *stats)
{
#define ADD(name) stats->name += rw_counter_get(&from->name);
	{
		const rw_engine_stats_t *from = rw_engine_stats(runner->engine);
		RW_ENGINE_COUNTERS(ADD)
	}
	{
		const rw_upstream_stats_t *from = rw_upstream_stats(runner->upstream);
		RW_EXCHANGE_COUNTERS(ADD)
		rw_histogram_merge(&stats->round_trips, &from->round_trips);
	}
#undef ADD
}
