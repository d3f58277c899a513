/* The host of a trace's engine. */
#include "trace.h"

#include <stdlib.h>

#include "journal.h"
#include "rootward/clock.h"
#include "rootward/random.h"
#include "rootward/rcu.h"
#include "show.h"

/* Enough for all that the budget of one query can fetch. */
#define CACHE_BYTES (2 << 20)
#define SPAN_BYTES (64 << 10)
#define SERVERS_BYTES (64 << 10)

struct rw_trace {
	rw_trace_setup_t setup;
	uint8_t name[RW_NAME_MAX];
	uv_timer_t ticker;
	rw_cache_t *cache;
	rw_servers_t *servers;
	rw_upstream_t *upstream;
	rw_engine_t *engine;
	rw_journal_t journal;
	json_t *report;
	rw_scratch_t scratch;
};

static rw_exchange_t *ask(void *context, const rw_question_t *question, rw_exchange_fn *done,
			  void *done_context)
{
	const rw_trace_t *trace = context;
	return rw_upstream_ask(trace->upstream, question, done, done_context);
}

static rw_instant_t read_clock(void *context)
{
	(void)context;
	return (rw_instant_t){rw_clock_us(), rw_clock_wall()};
}

static void on_tick(uv_timer_t *ticker)
{
	const rw_trace_t *trace = ticker->data;
	rw_engine_tick(trace->engine);
}

static void on_concluded(uv_timer_t *ticker)
{
	rw_trace_t *trace = ticker->data;
	json_t *report = trace->report;
	trace->report = NULL;
	trace->setup.done(trace->setup.context, report);
}

/* The engine cannot be freed from within its own call, so the report waits for the loop. */
static void conclude(rw_trace_t *trace, const uint8_t *packed, bool is_special)
{
	const rw_journal_t *journal = &trace->journal;
	rw_arena_t arena = rw_arena_make(RW_ARENA_MAX);
	rw_link_t link;
	rw_link_unpack(&link, &arena, trace->name, trace->setup.type, packed, 0, &trace->scratch);
	if (link.security == RW_BOGUS) {
		link.rcode = RW_RCODE_SERVFAIL; /* as a client without CD gets it */
	}
	json_t *report = json_pack("{ss ss so sI sb sb sO}", "name", RW_NAME_TEXT(trace->name),
				   "type", RW_TYPE_TEXT(trace->setup.type), "ms",
				   rw_journal_ms(rw_clock_us() - journal->started_us), "queries",
				   (json_int_t)journal->queries, "special_use", is_special,
				   "cut_short", journal->is_cut_short, "steps", journal->steps);
	trace->report = rw_show_link(report, &link);
	rw_arena_clear(&arena);
	uv_timer_start(&trace->ticker, on_concluded, 0, 0);
}

static bool deliver(void *context, size_t front, const rw_outcome_t *outcome)
{
	(void)front;
	conclude(context, outcome->packed, false);
	return true;
}

static bool open_parts(rw_trace_t *trace, const rw_published_t *published, rw_error_t *error)
{
	trace->cache = rw_cache_new(CACHE_BYTES, error);
	if (trace->cache == NULL) {
		return false;
	}
	trace->journal.steps = json_array();
	trace->servers = rw_servers_new(SERVERS_BYTES);
	const rw_engine_setup_t engine = {
		.host = {trace, ask, rw_exchange_cancel, deliver, read_clock, rw_random_below, NULL,
			 NULL},
		.tables = trace->setup.tables,
		.published = published,
		.servers = trace->servers,
		.span_bytes = SPAN_BYTES,
		.private_cache = trace->cache,
		.observer = {rw_journal_observe, &trace->journal},
	};
	trace->engine = rw_engine_new(&engine);
	if (trace->journal.steps == NULL || trace->servers == NULL || trace->engine == NULL) {
		return rw_fail(error, "out of memory");
	}
	trace->upstream = rw_upstream_new(trace->setup.loop, trace->servers,
					  &rw_rcu_load(&published->settings)->egress, error);
	return trace->upstream != NULL;
}

static void start(rw_trace_t *trace)
{
	const rw_trace_setup_t *setup = &trace->setup;
	trace->journal.started_us = rw_clock_us();
	uint8_t special[RW_SPECIAL_PACKED_MAX];
	if (rw_tables_special_answer(setup->tables, trace->name, setup->type, special) > 0) {
		conclude(trace, special, true);
		return;
	}
	uv_timer_start(&trace->ticker, on_tick, RW_ENGINE_TICK_MS, RW_ENGINE_TICK_MS);
	const uint8_t no_ticket = 0;
	rw_engine_resolve(
		trace->engine,
		&(rw_request_t){.qname = trace->name, .qtype = setup->type, .ticket = &no_ticket});
}

rw_trace_t *rw_trace_new(const rw_trace_setup_t *setup, const rw_published_t *published,
			 rw_error_t *error)
{
	rw_trace_t *trace = calloc(1, sizeof(*trace));
	if (trace == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	trace->setup = *setup;
	rw_name_copy(trace->name, setup->name);
	uv_timer_init(setup->loop, &trace->ticker);
	trace->ticker.data = trace;
	if (!open_parts(trace, published, error)) {
		rw_trace_close(trace);
		return NULL;
	}
	start(trace);
	return trace;
}

static void on_closed(uv_handle_t *ticker)
{
	free(ticker->data);
}

void rw_trace_close(rw_trace_t *trace)
{
	rw_engine_free(trace->engine);
	if (trace->upstream != NULL) {
		rw_upstream_close(trace->upstream);
	}
	rw_servers_free(trace->servers);
	rw_cache_free(trace->cache);
	json_decref(trace->journal.steps);
	json_decref(trace->report);
	uv_close((uv_handle_t *)&trace->ticker, on_closed);
}
