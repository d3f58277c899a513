/* Stillness is counted in samples, not in time, so that neither a clock that jumps nor a pause of
 * the whole process makes a thread look stuck. */
#include "server.h"

#define SAMPLE_MS 500
#define STUCK_SAMPLES 6 /* an idle thread turns at least once a second */

static bool is_stuck(const rw_pulse_t *pulse)
{
	return pulse->still_samples == STUCK_SAMPLES;
}

bool rw_liveness_check(const rw_liveness_t *liveness, rw_error_t *error)
{
	for (size_t i = 0; i < RW_WORKERS_MAX; i++) {
		if (is_stuck(&liveness->workers[i])) {
			return rw_fail(error, "poll loop %zu is stuck", i);
		}
		if (is_stuck(&liveness->resolvers[i])) {
			return rw_fail(error, "resolver thread %zu is stuck", i);
		}
	}
	return !is_stuck(&liveness->stream) || rw_fail(error, "the stream thread is stuck");
}

static void feel(rw_pulse_t *pulse, uint64_t passes)
{
	unsigned still = passes == pulse->passes ? pulse->still_samples + 1 : 0;
	*pulse = (rw_pulse_t){passes, RW_MIN(still, STUCK_SAMPLES)};
}

static void on_sample(uv_timer_t *timer)
{
	rw_server_t *server = timer->data;
	rw_liveness_t *liveness = &server->liveness;
	rw_error_t cause;
	bool was_alive = rw_liveness_check(liveness, &cause);
	for (size_t i = 0; i < server->start_config->dataplane.workers; i++) {
		feel(&liveness->workers[i], rw_counter_get(&server->worker_traffic[i].passes));
	}
	for (size_t i = 0; i < server->start_config->resolver.threads; i++) {
		feel(&liveness->resolvers[i], rw_resolver_passes(server->resolver, i));
	}
	feel(&liveness->stream, rw_counter_get(&server->stream_traffic.passes));
	bool is_alive = rw_liveness_check(liveness, &cause);
	if (was_alive && !is_alive) {
		rw_log(RW_LOG_ERROR, "%s", cause.text);
	} else if (is_alive && !was_alive) {
		rw_log(RW_LOG_INFO, "all threads turn again");
	}
}

static bool open_liveness(rw_server_t *server, rw_error_t *error)
{
	(void)error;
	uv_timer_init(&server->loop, &server->liveness.timer);
	server->liveness.timer.data = server;
	uv_timer_start(&server->liveness.timer, on_sample, SAMPLE_MS, SAMPLE_MS);
	return true;
}

static void close_liveness(rw_server_t *server)
{
	uv_close((uv_handle_t *)&server->liveness.timer, NULL);
}

const rw_part_t rw_part_liveness = {.open = open_liveness, .close = close_liveness};
