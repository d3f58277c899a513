/* How a task gets what another question would give: from the cache, or from a sub-task. */
#include "task.h"

static const rw_link_t no_memory = {
	.rcode = RW_RCODE_SERVFAIL,
	.ede = RW_EDE_OTHER,
	.reason = "out of memory",
};

/* What was good enough for a client is good enough for a server's address. */
static bool find_cached(const rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type,
			rw_item_t *item)
{
	if (rw_engine_find(task->engine, rw_goal_kind(goal), name, type, item)) {
		return true;
	}
	return goal == RW_GOAL_ADDRESS &&
	       rw_engine_find(task->engine, RW_KIND_ANSWER, name, type, item) &&
	       rw_packed_rcode(item->value) != RW_RCODE_SERVFAIL &&
	       rw_packed_security(item->value) != RW_BOGUS;
}

/* A refresh fetches again those links of its chain that are near their end too. */
static bool is_due(const rw_task_t *task, const uint8_t *name, const rw_item_t *item)
{
	return task->refresh && name == task->name &&
	       item->expires - task->engine->now <= (item->expires - item->stored) / 2;
}

bool rw_task_recall(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type,
		    rw_link_t *link)
{
	rw_engine_t *engine = task->engine;
	uint8_t special[RW_SPECIAL_PACKED_MAX];
	rw_item_t item;
	if (!find_cached(task, goal, name, type, &item) || is_due(task, name, &item)) {
		item = (rw_item_t){.value = special, .stored = engine->now};
		/* The chain of trust to a stub zone may lead through a special-use name. */
		if (goal == RW_GOAL_TRUST ||
		    (type == RW_TYPE_DNSKEY && task->state == RW_STATE_VALIDATE) ||
		    rw_tables_special_answer(engine->tables, name, type, special) == 0) {
			return false;
		}
	}
	rw_link_unpack(link, &task->arena, name, type, item.value, rw_engine_age(engine, &item),
		       &engine->scratch);
	link->stale_since = rw_link_is_stale(link) ? item.stored : 0;
	return true;
}

static const rw_link_t *find_fact(const rw_task_t *task, rw_goal_t goal, const uint8_t *name,
				  uint16_t type)
{
	const rw_fact_t *fact = NULL;
	SLIST_FOREACH (fact, &task->facts, entry) {
		if (fact->goal == goal && fact->type == type && rw_name_equal(fact->name, name)) {
			return &fact->link;
		}
	}
	return NULL;
}

static const rw_link_t *add_fact(rw_task_t *task, rw_goal_t goal, const uint8_t *name,
				 uint16_t type, const rw_link_t *link)
{
	rw_fact_t *fact = rw_arena_alloc(&task->arena, sizeof(*fact) + rw_name_size(name));
	if (fact == NULL || task->arena.exhausted) {
		return &no_memory;
	}
	fact->goal = goal;
	fact->type = type;
	fact->link = *link;
	rw_name_copy(fact->name, name);
	rw_keepsake_trade(task, goal, name, type, &fact->link);
	SLIST_INSERT_HEAD(&task->facts, fact, entry);
	return &fact->link;
}

static const rw_link_t *add_failure(rw_task_t *task, rw_goal_t goal, const uint8_t *name,
				    uint16_t type, const char *cause)
{
	rw_link_t link = {.rcode = RW_RCODE_SERVFAIL};
	rw_link_explain(&link, &task->arena, RW_EDE_NO_REACHABLE_AUTHORITY, "%s %s: %s",
			RW_NAME_TEXT(name), RW_TYPE_TEXT(type), cause);
	rw_task_note(task, "%s", link.reason);
	return add_fact(task, goal, name, type, &link);
}

rw_task_t *rw_task_spawn(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type)
{
	const rw_key_t key = rw_key_make(rw_goal_kind(goal), name, rw_name_size(name), type);
	rw_task_t *subtask = rw_task_find(task->engine, &key);
	if (subtask != NULL) {
		return subtask;
	}
	if (task->depth == RW_MAX_DEPTH || task->budget->subtasks == 0) {
		return NULL;
	}
	task->budget->subtasks--;
	return rw_task_new(task->engine, task, goal, &key);
}

/* Each task awaits at most one other and no circle is ever closed, so the walk ends. */
static bool leads_to(const rw_task_t *from, const rw_task_t *to)
{
	while (from != NULL && from != to) {
		from = from->awaited;
	}
	return from != NULL;
}

const rw_link_t *rw_task_need(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type)
{
	const rw_link_t *known = find_fact(task, goal, name, type);
	if (known != NULL) {
		return known;
	}
	rw_link_t link;
	if (rw_task_recall(task, goal, name, type, &link)) {
		return add_fact(task, goal, name, type, &link);
	}
	rw_task_t *subtask = rw_task_spawn(task, goal, name, type);
	if (subtask == NULL) {
		task->starved = true;
		return add_failure(task, goal, name, type, "too many sub-queries");
	}
	if (leads_to(subtask, task)) {
		return add_failure(task, goal, name, type, "it depends on itself");
	}
	/* While a parent is silent, new names in a stub zone do not each wait for it again. */
	bool has_keepsake = rw_keepsake_exists(task, goal, name, type);
	if (has_keepsake && subtask->is_slow) {
		return add_failure(task, goal, name, type, "it takes too long");
	}
	task->awaited = subtask;
	LIST_INSERT_HEAD(&subtask->dependants, task, dependant);
	bool has_other_server =
		goal == RW_GOAL_ADDRESS && task->cut.host_count + task->cut.target_count > 1;
	if (has_other_server || has_keepsake) {
		rw_task_set_alarm(task, RW_ALARM_PATIENCE, RW_PATIENCE_MS);
	}
	return NULL;
}

void rw_task_wake_dependants(rw_task_t *task, const rw_item_t *item)
{
	while (!LIST_EMPTY(&task->dependants)) {
		rw_task_t *dependant = LIST_FIRST(&task->dependants);
		rw_link_t link;
		rw_link_unpack(&link, &dependant->arena, task->key.name, task->key.type,
			       item->value, rw_engine_age(task->engine, item),
			       &task->engine->scratch);
		add_fact(dependant, task->goal, task->key.name, task->key.type, &link);
		dependant->starved |= task->starved;
		rw_task_stop_waiting(dependant);
		rw_task_make_ready(dependant);
	}
}

void rw_task_lose_patience(rw_task_t *task)
{
	rw_task_t *awaited = task->awaited;
	awaited->is_slow = true;
	add_failure(task, awaited->goal, awaited->key.name, awaited->key.type, "it takes too long");
	rw_task_stop_waiting(task);
	rw_task_make_ready(task);
}
