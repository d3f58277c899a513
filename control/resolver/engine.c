/* The ways into the engine: a request, a reply, and the passing of time. */
#include <stdlib.h>

#include "task.h"

rw_engine_t *rw_engine_new(const rw_engine_setup_t *setup)
{
	rw_engine_t *engine = calloc(1, sizeof(*engine));
	if (engine == NULL) {
		return NULL;
	}
	engine->host = setup->host;
	engine->observer = setup->observer;
	engine->tables = setup->tables;
	engine->cache = setup->private_cache != NULL ? setup->private_cache : setup->tables->cache;
	engine->published = setup->published;
	engine->servers = setup->servers;
	engine->task_limit =
		setup->sockets > 0 ? RW_MIN(setup->sockets, (size_t)RW_MAX_TASKS) : RW_MAX_TASKS;
	engine->verifier = rw_verifier_new();
	engine->spans = rw_spans_new(setup->span_bytes);
	if (engine->verifier == NULL || engine->spans == NULL) {
		rw_engine_free(engine);
		return NULL;
	}
	TAILQ_INIT(&engine->run_queue);
	for (int kind = 0; kind < RW_ALARM_KINDS; kind++) {
		TAILQ_INIT(&engine->alarms[kind]);
	}
	return engine;
}

void rw_engine_free(rw_engine_t *engine)
{
	if (engine == NULL) {
		return;
	}
	for (size_t i = 0; i < RW_TASK_BUCKETS; i++) {
		while (!LIST_EMPTY(&engine->buckets[i])) {
			rw_task_free(LIST_FIRST(&engine->buckets[i]));
		}
	}
	rw_spans_free(engine->spans);
	rw_verifier_free(engine->verifier);
	free(engine);
}

bool rw_engine_find_any(const rw_engine_t *engine, const rw_key_t *key, rw_item_t *item)
{
	return rw_cache_find(engine->cache, key, item) &&
	       (engine->oblivion == NULL || !rw_oblivion_covers(engine->oblivion, key, item));
}

bool rw_engine_find(const rw_engine_t *engine, rw_kind_t kind, const uint8_t *name, uint16_t type,
		    rw_item_t *item)
{
	const rw_key_t key = rw_key_make(kind, name, rw_name_size(name), type);
	return rw_engine_find_any(engine, &key, item) && engine->now < item->expires;
}

void rw_engine_store(const rw_engine_t *engine, rw_kind_t kind, const uint8_t *name, uint16_t type,
		     const rw_item_t *item)
{
	if (item->expires > engine->now) {
		const rw_key_t key = rw_key_make(kind, name, rw_name_size(name), type);
		rw_cache_put(engine->cache, &key, item);
	}
}

void rw_engine_deliver(rw_engine_t *engine, size_t front, const rw_outcome_t *outcome)
{
	if (!engine->host.deliver(engine->host.context, front, outcome)) {
		rw_counter_add(&engine->stats.outcomes_lost, 1);
	}
}

static void read_clock(rw_engine_t *engine)
{
	engine->instant = engine->host.read_clock(engine->host.context);
	engine->now = rw_clock_seconds(engine->instant.us);
}

static void run_ready(rw_engine_t *engine)
{
	while (!TAILQ_EMPTY(&engine->run_queue)) {
		rw_task_t *task = TAILQ_FIRST(&engine->run_queue);
		TAILQ_REMOVE(&engine->run_queue, task, run_queue);
		task->is_ready = false;
		rw_task_run(task);
	}
}

static void answer_now(rw_engine_t *engine, const rw_request_t *request, const rw_item_t *item)
{
	const rw_outcome_t outcome = {
		.ticket = request->ticket,
		.ticket_size = request->ticket_size,
		.packed = item->value,
		.packed_size = item->size,
		.age = rw_engine_age(engine, item),
	};
	rw_engine_deliver(engine, request->front, &outcome);
}

static void shed(rw_engine_t *engine, const rw_request_t *request)
{
	const rw_link_t busy = {
		.rcode = RW_RCODE_SERVFAIL,
		.ede = RW_EDE_OTHER,
		.reason = "too many resolutions in flight",
	};
	size_t size = rw_link_pack(&busy, request->qname, request->qtype, &engine->scratch);
	const rw_item_t item = {engine->scratch.packed, (uint32_t)size, engine->now, engine->now};
	rw_counter_add(&engine->stats.shed, 1);
	answer_now(engine, request, &item);
}

static rw_task_t *start_or_join(rw_engine_t *engine, const rw_key_t *key,
				const rw_request_t *request)
{
	bool refresh = request->flags & RW_REQUEST_REFRESH;
	rw_task_t *task = rw_task_find(engine, key);
	if (task != NULL) {
		rw_counter_add(&engine->stats.merged, 1);
		return task;
	}
	task = rw_task_new(engine, NULL, RW_GOAL_ANSWER, key);
	if (task != NULL) {
		task->refresh = refresh;
		rw_quota_enrol(task, &request->client);
		rw_counter_add(&engine->stats.resolutions, 1);
		rw_counter_add(&engine->stats.refreshes, refresh);
	}
	return task;
}

void rw_engine_resolve(rw_engine_t *engine, const rw_request_t *request)
{
	read_clock(engine);
	bool refresh = request->flags & RW_REQUEST_REFRESH;
	const rw_key_t key = rw_key_make(RW_KIND_ANSWER, request->qname,
					 rw_name_size(request->qname), request->qtype);
	/* The answer may have come while the request was in the ring. */
	rw_item_t item;
	bool is_cached = !refresh && rw_engine_find_any(engine, &key, &item);
	if (is_cached && engine->now < item.expires) {
		rw_counter_add(&engine->stats.merged, 1);
		answer_now(engine, request, &item);
		return;
	}
	rw_task_t *task = start_or_join(engine, &key, request);
	bool wants_outcome = !refresh || request->ticket_size > 0;
	if (wants_outcome && (task == NULL || !rw_task_add_client(task, request))) {
		shed(engine, request);
	} else if (is_cached && rw_stale_is_candidate(engine, &item) &&
		   task->alarms[RW_ALARM_STALE].task == NULL) {
		rw_task_set_alarm(task, RW_ALARM_STALE, RW_STALE_AFTER_MS);
	}
	run_ready(engine);
}

void rw_engine_on_exchange(void *context, const rw_exchange_result_t *result)
{
	rw_task_t *task = context;
	rw_engine_t *engine = task->engine;
	read_clock(engine);
	rw_task_hear(task, result);
	rw_task_make_ready(task);
	run_ready(engine);
}

void rw_engine_on_shared(void *context, const rw_shared_hit_t *hit)
{
	rw_task_t *task = context;
	rw_engine_t *engine = task->engine;
	read_clock(engine);
	rw_task_hear_shared(task, hit);
	rw_task_make_ready(task);
	run_ready(engine);
}

static void miss_deadline(rw_task_t *task)
{
	const uint8_t *zone = task->cut.zone != NULL ? task->cut.zone : task->name;
	rw_task_fail(task, RW_EDE_NO_REACHABLE_AUTHORITY, "gave up at %s after %d seconds",
		     RW_NAME_TEXT(zone), RW_DEADLINE_MS / 1000);
	rw_task_make_ready(task);
}

void rw_engine_tick(rw_engine_t *engine)
{
	static void (*const on_alarm[RW_ALARM_KINDS])(rw_task_t *) = {
		[RW_ALARM_DEADLINE] = miss_deadline,
		[RW_ALARM_PATIENCE] = rw_task_lose_patience,
		[RW_ALARM_STALE] = rw_publish_stale,
	};
	read_clock(engine);
	for (int kind = 0; kind < RW_ALARM_KINDS; kind++) {
		const rw_alarm_t *alarm = NULL;
		while ((alarm = TAILQ_FIRST(&engine->alarms[kind])) != NULL &&
		       alarm->due_us <= engine->instant.us) {
			rw_task_t *task = alarm->task;
			rw_task_clear_alarm(task, kind);
			on_alarm[kind](task);
		}
	}
	run_ready(engine);
}

bool rw_engine_is_busy(const rw_engine_t *engine)
{
	return engine->task_count > 0;
}

const rw_engine_stats_t *rw_engine_stats(const rw_engine_t *engine)
{
	return &engine->stats;
}
