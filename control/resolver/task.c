#include "task.h"

#include <stdlib.h>

rw_kind_t rw_goal_kind(rw_goal_t goal)
{
	static const rw_kind_t kinds[] = {
		[RW_GOAL_ANSWER] = RW_KIND_ANSWER,
		[RW_GOAL_ADDRESS] = RW_KIND_ADDRESS,
		[RW_GOAL_TRUST] = RW_KIND_TRUST,
	};
	return kinds[goal];
}

rw_task_t *rw_task_find(const rw_engine_t *engine, const rw_key_t *key)
{
	rw_task_t *task = NULL;
	LIST_FOREACH (task, &engine->buckets[key->hash % RW_TASK_BUCKETS], bucket) {
		if (task->key.hash == key->hash && task->key.type == key->type &&
		    task->key.kind == key->kind && rw_name_equal(task->key.name, key->name)) {
			break;
		}
	}
	return task;
}

static rw_budget_t *draw_on_budget(const rw_task_t *parent)
{
	rw_budget_t *budget = parent != NULL ? parent->budget : malloc(sizeof(*budget));
	if (budget == NULL) {
		return NULL;
	}
	if (parent == NULL) {
		*budget = (rw_budget_t){
			.queries = RW_MAX_QUERIES,
			.subtasks = RW_MAX_SUBTASKS,
			.work = {RW_MAX_SIGNATURES, RW_MAX_HASHES},
		};
	}
	budget->users++;
	return budget;
}

static void enlist(rw_task_t *task)
{
	rw_engine_t *engine = task->engine;
	LIST_INSERT_HEAD(&engine->buckets[task->key.hash % RW_TASK_BUCKETS], task, bucket);
	engine->task_count++;
	rw_counter_add(&engine->stats.in_flight, 1);
	rw_task_set_alarm(task, RW_ALARM_DEADLINE, RW_DEADLINE_MS);
	rw_task_make_ready(task);
}

rw_task_t *rw_task_new(rw_engine_t *engine, rw_task_t *parent, rw_goal_t goal, const rw_key_t *key)
{
	if (engine->task_count == engine->task_limit) {
		return NULL;
	}
	rw_arena_t arena = rw_arena_make(RW_ARENA_MAX);
	rw_task_t *task = rw_arena_alloc(&arena, sizeof(*task));
	const uint8_t *name = rw_arena_copy(&arena, key->name, key->name_size);
	rw_budget_t *budget = arena.exhausted ? NULL : draw_on_budget(parent);
	if (budget == NULL) {
		rw_arena_clear(&arena);
		return NULL;
	}
	*task = (rw_task_t){
		.engine = engine,
		.arena = arena,
		.budget = budget,
		.goal = goal,
		.key = *key,
		.depth = parent != NULL ? parent->depth + 1 : 0,
		.chain = {.security = RW_SECURE}, /* until a link says otherwise */
		.name = name,
	};
	task->key.name = name;
	enlist(task);
	rw_task_tell(task, .kind = RW_EVENT_BEGIN, .parent = parent);
	return task;
}

static rw_client_t *take_client(rw_task_t *task)
{
	rw_client_t *client = SLIST_FIRST(&task->clients);
	if (client != NULL) {
		SLIST_REMOVE_HEAD(&task->clients, entry);
		task->engine->client_count--;
		task->client_count--;
	}
	return client;
}

void rw_task_free(rw_task_t *task)
{
	rw_engine_t *engine = task->engine;
	rw_task_stop_waiting(task);
	while (!LIST_EMPTY(&task->dependants)) {
		rw_task_stop_waiting(LIST_FIRST(&task->dependants));
	}
	for (rw_client_t *client = take_client(task); client != NULL; client = take_client(task)) {
		free(client);
	}
	for (int kind = 0; kind < RW_ALARM_KINDS; kind++) {
		rw_task_clear_alarm(task, kind);
	}
	if (task->is_ready) {
		TAILQ_REMOVE(&engine->run_queue, task, run_queue);
	}
	for (int seat = 0; seat < RW_SEATS; seat++) {
		rw_quota_leave(task, seat);
	}
	engine->task_bytes -= task->weighed;
	LIST_REMOVE(task, bucket);
	engine->task_count--;
	rw_counter_add(&engine->stats.in_flight, UINT64_MAX);
	if (--task->budget->users == 0) {
		free(task->budget);
	}
	rw_arena_t arena = task->arena;
	rw_arena_clear(&arena);
}

bool rw_task_add_client(rw_task_t *task, const rw_request_t *request)
{
	/* One name may hold a third of all places; see quota.h. */
	if (task->client_count >= (RW_MAX_CLIENTS - task->engine->client_count) / 2) {
		return false;
	}
	rw_client_t *client = malloc(sizeof(*client) + request->ticket_size);
	if (client == NULL) {
		return false;
	}
	client->front = request->front;
	client->ticket_size = request->ticket_size;
	memcpy(client->ticket, request->ticket, request->ticket_size);
	SLIST_INSERT_HEAD(&task->clients, client, entry);
	task->engine->client_count++;
	task->client_count++;
	return true;
}

void rw_task_answer_clients(rw_task_t *task, const rw_item_t *item)
{
	for (rw_client_t *client = take_client(task); client != NULL; client = take_client(task)) {
		const rw_outcome_t outcome = {
			.ticket = client->ticket,
			.ticket_size = client->ticket_size,
			.packed = item->value,
			.packed_size = item->size,
			.age = rw_engine_age(task->engine, item),
		};
		rw_engine_deliver(task->engine, client->front, &outcome);
		free(client);
	}
}

void rw_task_restart(rw_task_t *task)
{
	rw_task_stop_waiting(task);
	SLIST_INIT(&task->facts);
	task->chain = (rw_link_t){.security = RW_SECURE};
	task->aliases = 0;
	task->name = task->key.name;
	task->state = RW_STATE_RECALL;
	rw_task_make_ready(task);
}

void rw_task_make_ready(rw_task_t *task)
{
	if (!task->is_ready) {
		task->is_ready = true;
		TAILQ_INSERT_TAIL(&task->engine->run_queue, task, run_queue);
	}
}

void rw_task_set_alarm(rw_task_t *task, rw_alarm_kind_t kind, unsigned delay_ms)
{
	rw_alarm_t *alarm = &task->alarms[kind];
	rw_task_clear_alarm(task, kind);
	alarm->task = task;
	alarm->due_us = task->engine->instant.us + (uint64_t)delay_ms * 1000;
	TAILQ_INSERT_TAIL(&task->engine->alarms[kind], alarm, entry);
}

void rw_task_clear_alarm(rw_task_t *task, rw_alarm_kind_t kind)
{
	rw_alarm_t *alarm = &task->alarms[kind];
	if (alarm->task != NULL) {
		TAILQ_REMOVE(&task->engine->alarms[kind], alarm, entry);
		alarm->task = NULL;
	}
}

static void release_followers(rw_task_t *task)
{
	if (task->probe_slot != NULL) {
		*task->probe_slot = NULL;
		task->probe_slot = NULL;
	}
	while (!LIST_EMPTY(&task->followers)) {
		rw_task_t *follower = LIST_FIRST(&task->followers);
		rw_task_stop_waiting(follower);
		rw_task_make_ready(follower);
	}
}

void rw_task_stop_waiting(rw_task_t *task)
{
	release_followers(task);
	rw_quota_leave(task, RW_SEAT_SERVER);
	if (task->exchange != NULL) {
		task->engine->host.cancel(task->exchange);
		task->exchange = NULL;
	}
	if (task->inquiry != NULL) {
		task->inquiry->done = NULL;
		task->inquiry = NULL;
	}
	if (task->awaited != NULL) {
		LIST_REMOVE(task, dependant);
		task->awaited = NULL;
		rw_task_clear_alarm(task, RW_ALARM_PATIENCE);
	}
}
