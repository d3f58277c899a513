/* What a task leaves behind: cache entries, and outcomes for those who waited. */
#include <stdio.h>

#include "task.h"

static rw_item_t scratch_item(const rw_engine_t *engine, size_t size, uint32_t ttl)
{
	return (rw_item_t){engine->scratch.packed, (uint32_t)size, engine->now, engine->now + ttl};
}

void rw_publish_link(rw_task_t *task)
{
	uint16_t type = task->link_is_alias ? RW_TYPE_CNAME : task->key.type;
	if (task->link.security == RW_BOGUS) {
		return;
	}
	size_t size = rw_link_pack(&task->link, task->name, type, &task->engine->scratch);
	if (size > 0) {
		const rw_item_t item =
			scratch_item(task->engine, size, rw_link_ttl(&task->link, type));
		rw_engine_store(task->engine, rw_goal_kind(task->goal), task->name, type, &item);
	}
}

/* Twice as long as the failure before it, if that one has only just run out. A failure never
 * displaces an answer that is still good. */
static uint32_t failure_ttl(const rw_task_t *task)
{
	const rw_engine_t *engine = task->engine;
	rw_item_t old;
	if (task->shed || (task->starved && task->depth > 0)) {
		return 0;
	}
	if (!rw_engine_find_any(engine, &task->key, &old)) {
		return RW_FAILURE_TTL_MIN;
	}
	if (rw_packed_rcode(old.value) != RW_RCODE_SERVFAIL &&
	    rw_packed_security(old.value) != RW_BOGUS) {
		bool ends_stale = task->has_served_stale && !rw_link_is_outage(&task->chain);
		return engine->now < old.expires && !ends_stale ? 0 : RW_FAILURE_TTL_MIN;
	}
	uint32_t ttl = old.expires - old.stored;
	bool persists = engine->now < old.expires + ttl;
	return persists ? RW_MIN(2 * ttl, (uint32_t)RW_FAILURE_TTL_MAX) : RW_FAILURE_TTL_MIN;
}

static uint32_t chain_ttl(rw_task_t *task)
{
	rw_link_t *chain = &task->chain;
	if (!rw_link_is_failure(chain)) {
		return task->goal == RW_GOAL_TRUST ? task->trust_ttl
						   : rw_link_ttl(chain, task->key.type);
	}
	/* The TTLs of bogus data cannot be believed (RFC 4035 section 4.7). */
	rw_records_cap_ttl(&chain->answer, RW_BOGUS_TTL_MAX);
	rw_records_cap_ttl(&chain->authority, RW_BOGUS_TTL_MAX);
	return failure_ttl(task);
}

static rw_item_t pack_chain(rw_task_t *task)
{
	rw_scratch_t *scratch = &task->engine->scratch;
	uint32_t ttl = chain_ttl(task);
	size_t size = rw_link_pack(&task->chain, task->key.name, task->key.type, scratch);
	if (size > 0 && task->chain.stale_since != 0 && !rw_link_is_failure(&task->chain)) {
		return rw_stale_pack(task, &task->chain, ttl);
	}
	if (size == 0) {
		rw_task_fail(task, RW_EDE_OTHER, "the answer for %s fits no DNS message",
			     RW_NAME_TEXT(task->key.name));
		ttl = failure_ttl(task);
		size = rw_link_pack(&task->chain, task->key.name, task->key.type, scratch);
	}
	return scratch_item(task->engine, size, ttl);
}

static void report(const rw_task_t *task)
{
	const rw_link_t *chain = &task->chain;
	rw_engine_stats_t *stats = &task->engine->stats;
	rw_task_tell(task, .kind = RW_EVENT_END, .link = chain);
	if (task->depth > 0) {
		return;
	}
	if (chain->security == RW_BOGUS && !rw_link_is_outage(chain)) {
		rw_counter_add(&stats->bogus, 1);
		rw_log_provoked(RW_LOG_INFO, "%s %s failed validation: %s",
				RW_NAME_TEXT(task->key.name), RW_TYPE_TEXT(task->key.type),
				chain->reason);
	} else if (rw_link_is_failure(chain)) {
		rw_counter_add(task->shed ? &stats->shed : &stats->failures, 1);
	} else {
		rw_counter_add(chain->security == RW_SECURE ? &stats->secure : &stats->insecure, 1);
	}
}

static void store_and_answer(rw_task_t *task, const rw_item_t *item)
{
	rw_engine_store(task->engine, task->key.kind, task->key.name, task->key.type, item);
	rw_task_answer_clients(task, item);
}

void rw_publish_chain(rw_task_t *task)
{
	rw_item_t item;
	rw_sentinel_apply(task);
	report(task);
	if (!rw_link_is_outage(&task->chain) || !rw_stale_revive(task, task->chain.reason, &item)) {
		item = pack_chain(task);
	}
	store_and_answer(task, &item);
	rw_task_wake_dependants(task, &item);
}

void rw_publish_stale(rw_task_t *task)
{
	char cause[RW_NAME_TEXT_MAX + 64];
	snprintf(cause, sizeof(cause), "the servers of %s are slow to answer",
		 RW_NAME_TEXT(task->cut.zone != NULL ? task->cut.zone : task->name));
	rw_item_t item;
	if (task->chain.security != RW_BOGUS && rw_stale_revive(task, cause, &item)) {
		store_and_answer(task, &item);
		task->has_served_stale = true;
	}
}
