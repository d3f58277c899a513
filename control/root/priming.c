/* Carries out the priming plan: sends its questions, keeps its time, and tells the resolver. */
#include <stdlib.h>

#include "priming_plan.h"
#include "rootward/clock.h"
#include "rootward/log.h"

struct rw_priming {
	uv_timer_t timer;
	rw_upstream_t *upstream;
	rw_resolver_t *resolver;
	rw_exchange_t *exchange; /* or NULL */
	rw_priming_plan_t plan;
};

static void advance(rw_priming_t *priming);

static bool hand_over_roots(rw_priming_t *priming)
{
	rw_priming_plan_t *plan = &priming->plan;
	if (plan->roots_changed && rw_resolver_set_roots(priming->resolver, &plan->roots)) {
		plan->roots_changed = false;
	}
	return !plan->roots_changed;
}

static void on_result(void *context, const rw_exchange_result_t *result)
{
	rw_priming_t *priming = context;
	priming->exchange = NULL;
	rw_priming_plan_feed(&priming->plan, result, rw_clock_us());
	advance(priming);
}

static void on_timer(uv_timer_t *timer)
{
	advance(timer->data);
}

/* Leaves either an exchange or the timer running. */
static void advance(rw_priming_t *priming)
{
	uint64_t now_us = rw_clock_us();
	rw_question_t question;
	bool has_question = rw_priming_plan_next(&priming->plan, now_us, &question);
	if (!hand_over_roots(priming)) {
		rw_log(RW_LOG_ERROR, "no memory to pass the root servers to the resolver");
	}
	uint64_t delay_ms = 1000; /* for memory to come free */
	if (has_question) {
		priming->exchange =
			rw_upstream_ask(priming->upstream, &question, on_result, priming);
	} else if (!priming->plan.roots_changed) {
		delay_ms = (priming->plan.due_us - now_us) / 1000 + 1;
	}
	if (priming->exchange == NULL) {
		uv_timer_start(&priming->timer, on_timer, delay_ms, 0);
	}
}

rw_priming_t *rw_priming_new(const rw_priming_setup_t *setup, rw_error_t *error)
{
	rw_priming_t *priming = calloc(1, sizeof(*priming));
	if (priming == NULL) {
		rw_fail(error, "no memory for priming");
		return NULL;
	}
	priming->upstream = setup->upstream;
	priming->resolver = setup->resolver;
	rw_priming_plan_init(&priming->plan, setup);
	if (!hand_over_roots(priming)) {
		rw_fail(error, "no memory for the root hints");
		free(priming);
		return NULL;
	}
	uv_timer_init(setup->loop, &priming->timer);
	priming->timer.data = priming;
	if (setup->enabled) {
		uv_timer_start(&priming->timer, on_timer, 0, 0);
	}
	return priming;
}

static void on_closed(uv_handle_t *handle)
{
	free(handle->data);
}

void rw_priming_close(rw_priming_t *priming)
{
	if (priming == NULL) {
		return;
	}
	if (priming->exchange != NULL) {
		rw_exchange_cancel(priming->exchange);
	}
	uv_close((uv_handle_t *)&priming->timer, on_closed);
}

void rw_priming_read_status(const rw_priming_t *priming, rw_priming_status_t *status)
{
	rw_priming_plan_status(&priming->plan, rw_clock_us(), status);
}
