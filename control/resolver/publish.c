/* What a task leaves behind: cache entries, and outcomes for those who waited. */
#include "task.h"

static void store(rw_task_t *task, const uint8_t *name, uint16_t type, size_t size, uint32_t ttl)
{
	rw_engine_t *engine = task->engine;
	const rw_item_t item = {engine->scratch.packed, (uint32_t)size, engine->now,
				engine->now + ttl};
	rw_engine_store(engine, rw_goal_kind(task->goal), name, type, &item);
}

void rw_publish_link(rw_task_t *task)
{
	uint16_t type = task->link_is_alias ? RW_TYPE_CNAME : task->key.type;
	size_t size = rw_link_pack(&task->link, task->name, type, &task->engine->scratch);
	if (size > 0) {
		store(task, task->name, type, size, rw_link_ttl(&task->link, type));
	}
}

/* Twice as long as the failure before it, if that one has only just run out. A failure never
 * displaces an answer that is still good. */
static uint32_t failure_ttl(const rw_task_t *task)
{
	const rw_engine_t *engine = task->engine;
	rw_item_t old;
	if (task->starved && task->depth > 0) {
		return 0;
	}
	if (!rw_cache_find(engine->tables->cache, &task->key, &old)) {
		return RW_FAILURE_TTL_MIN;
	}
	if (rw_packed_rcode(old.value) != RW_RCODE_SERVFAIL) {
		return engine->now < old.expires ? 0 : RW_FAILURE_TTL_MIN;
	}
	uint32_t ttl = old.expires - old.stored;
	bool persists = engine->now < old.expires + ttl;
	return persists ? RW_MIN(2 * ttl, (uint32_t)RW_FAILURE_TTL_MAX) : RW_FAILURE_TTL_MIN;
}

static size_t pack_chain(rw_task_t *task)
{
	rw_scratch_t *scratch = &task->engine->scratch;
	size_t size = rw_link_pack(&task->chain, task->key.name, task->key.type, scratch);
	if (size > 0) {
		return size;
	}
	rw_task_fail(task, RW_EDE_OTHER, "the answer for %s fits no DNS message",
		     RW_NAME_TEXT(task->key.name));
	return rw_link_pack(&task->chain, task->key.name, task->key.type, scratch);
}

void rw_publish_chain(rw_task_t *task)
{
	rw_engine_t *engine = task->engine;
	const rw_link_t *chain = &task->chain;
	size_t size = pack_chain(task);
	bool failed = chain->rcode == RW_RCODE_SERVFAIL;
	rw_task_note(task, "%s%s%s", rw_rcode_text(chain->rcode), chain->reason != NULL ? ": " : "",
		     chain->reason != NULL ? chain->reason : "");
	rw_counter_add(&engine->stats.failures, failed && task->depth == 0);

	uint32_t ttl = failed ? failure_ttl(task) : rw_link_ttl(chain, task->key.type);
	store(task, task->key.name, task->key.type, size, ttl);
	rw_task_answer_clients(task, engine->scratch.packed, size);
	rw_task_wake_dependants(task, engine->scratch.packed);
}
