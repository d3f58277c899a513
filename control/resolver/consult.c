/* The shared cache. It holds links, not chains: so a name that is flushed there is gone from every
 * chain, and what is stale or depends on the question stays at home. */
#include "probe.h"
#include "task.h"

static uint64_t fingerprint_of(const rw_engine_t *engine)
{
	return __atomic_load_n(&engine->published->fingerprint, __ATOMIC_ACQUIRE);
}

/* The settings have not changed since the search for the link began. */
static bool has_same_terms(const rw_task_t *task)
{
	return task->fingerprint != RW_NO_FINGERPRINT &&
	       task->fingerprint == fingerprint_of(task->engine);
}

static bool is_settled_by_local_root(const rw_task_t *task)
{
	rw_engine_t *engine = task->engine;
	const rw_root_question_t question = {.qname = task->name,
					     .qtype = task->key.type,
					     .now = {engine->instant.wall, engine->now}};
	uint8_t *wire = engine->scratch.wire;
	return rw_zones_match(rw_engine_zones(engine), rw_probe_goal(task)) == NULL &&
	       rw_root_table_reply(rw_rcu_load(&engine->tables->root), &question, wire) > 0 &&
	       (rw_read16(wire + RW_FLAGS_AT) & RW_FLAG_AA) != 0;
}

static void take(rw_task_t *task, const rw_shared_hit_t *hit)
{
	rw_link_unpack(&task->link, &task->arena, task->name, hit->type, hit->packed, hit->age,
		       &task->engine->scratch);
	task->link_is_alias = hit->type != task->key.type;
	if (task->link_is_alias &&
	    rw_records_find(&task->link.answer, task->name, RW_TYPE_CNAME) == NULL) {
		return;
	}
	rw_task_note(task, "%s is in the shared cache", RW_NAME_TEXT(task->name));
	task->link_is_new = true;
	task->fingerprint = RW_NO_FINGERPRINT; /* so that it is not written back */
	task->state = RW_STATE_EXTEND;
}

void rw_task_hear_shared(rw_task_t *task, const rw_shared_hit_t *hit)
{
	task->inquiry = NULL;
	task->state = RW_STATE_FIND_CUT;
	if (hit != NULL && has_same_terms(task)) {
		take(task, hit);
	}
}

bool rw_step_consult(rw_task_t *task, bool or_alias)
{
	const rw_engine_host_t *host = &task->engine->host;
	bool is_shared = host->consult != NULL && task->goal == RW_GOAL_ANSWER &&
			 !is_settled_by_local_root(task);
	task->fingerprint = is_shared ? fingerprint_of(task->engine) : RW_NO_FINGERPRINT;
	if (task->fingerprint != RW_NO_FINGERPRINT && task->depth == 0 && !task->refresh) {
		const rw_shared_key_t key = {task->fingerprint, task->name, task->key.type};
		task->inquiry = host->consult(host->context, &key, or_alias,
					      (rw_inquiry_t){rw_engine_on_shared, task});
	}
	if (task->inquiry != NULL) {
		return false;
	}
	task->state = RW_STATE_FIND_CUT;
	return true;
}

void rw_share_link(rw_task_t *task, uint16_t type)
{
	rw_engine_t *engine = task->engine;
	uint32_t ttl = has_same_terms(task) ? rw_link_ttl(&task->link, type) : 0;
	if (ttl > 0 && rw_link_pack(&task->link, task->name, type, &engine->scratch) > 0) {
		const rw_shared_key_t key = {task->fingerprint, task->name, type};
		engine->host.share(engine->host.context, &key, engine->scratch.packed, ttl);
	}
}
