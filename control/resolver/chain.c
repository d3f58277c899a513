/* The outer state machine: one link after another, until the aliases end. */
#include <stdarg.h>
#include <stdio.h>

#include "probe.h"
#include "validate.h"

void rw_task_fail(rw_task_t *task, uint16_t ede, const char *format, ...)
{
	char reason[RW_REASON_MAX + 1];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(reason, sizeof(reason), format, arguments);
	va_end(arguments);

	rw_task_stop_waiting(task);
	rw_link_t failure = {.rcode = RW_RCODE_SERVFAIL};
	rw_link_explain(&failure, &task->arena, ede, "%s", reason);
	if (task->chain.security ==
	    RW_BOGUS) { /* the graver cause, which rules out a stale answer */
		failure.ede = task->chain.ede;
		failure.reason = task->chain.reason;
	}
	task->chain = failure;
	task->state = RW_STATE_DONE;
}

/* A cached CNAME says nothing of these (RFC 4035 section 2.5). One that a server gives does. DS
 * and DNSKEY are here for the zones that put a CNAME at their apex. */
static bool stands_beside_aliases(uint16_t qtype)
{
	return qtype == RW_TYPE_RRSIG || qtype == RW_TYPE_NSEC || qtype == RW_TYPE_DS ||
	       qtype == RW_TYPE_DNSKEY;
}

static bool takes_cached_alias(const rw_task_t *task)
{
	return rw_type_follows_aliases(task->key.type) && !stands_beside_aliases(task->key.type);
}

static bool recall_alias(rw_task_t *task)
{
	return takes_cached_alias(task) &&
	       rw_task_recall(task, task->goal, task->name, RW_TYPE_CNAME, &task->link) &&
	       task->link.security != RW_BOGUS &&
	       rw_records_find(&task->link.answer, task->name, RW_TYPE_CNAME) != NULL;
}

/* The highest zone whose proofs count, or NULL. One above a configured zone or an anchor has no
 * say. Nor has the root while there is a copy of it, which may be newer than they are. */
static const uint8_t *proof_floor(const rw_engine_t *engine, const uint8_t *home,
				  const rw_anchor_t *anchor)
{
	const rw_zone_t *zone = rw_zones_match(rw_engine_zones(engine), home);
	if (zone != NULL && rw_name_below(zone->name, anchor->zone)) {
		return zone->name;
	}
	const rw_root_time_t now = {engine->instant.wall, engine->now};
	if (anchor->zone[0] != 0 ||
	    !rw_root_table_is_usable(rw_rcu_load(&engine->tables->root), now)) {
		return anchor->zone;
	}
	return home[0] != 0 ? rw_name_suffix(home, 1) : NULL;
}

/* From validated spans (RFC 8198). */
static bool synthesise(rw_task_t *task)
{
	rw_engine_t *engine = task->engine;
	const uint8_t *home = rw_probe_goal(task);
	const rw_anchor_t *anchor =
		task->goal == RW_GOAL_ANSWER ? rw_chain_anchor(task, home) : NULL;
	if (anchor == NULL || task->refresh) {
		return false;
	}
	const rw_span_query_t query = {task->name, task->key.type,
				       proof_floor(engine, home, anchor), engine->now};
	rw_synthesis_t made;
	if (query.floor == NULL || !rw_spans_answer(engine->spans, &query, &task->arena, &made)) {
		return false;
	}
	task->link = (rw_link_t){.rcode = made.rcode,
				 .security = RW_SECURE,
				 .answer = made.answer,
				 .authority = made.authority};
	rw_task_note(task, "%s follows from cached proofs", RW_NAME_TEXT(task->name));
	rw_counter_add(&engine->stats.synthesised, 1);
	return true;
}

static bool step_recall(rw_task_t *task)
{
	/* Whoever made the task has just missed the question itself. */
	bool is_question = task->aliases == 0;
	task->link_is_new = false;
	task->link_is_alias = false;
	task->probe.followed = 0;
	task->bypassed = NULL;
	task->state = RW_STATE_EXTEND;
	if (!is_question &&
	    rw_task_recall(task, task->goal, task->name, task->key.type, &task->link)) {
		return true;
	}
	task->link_is_alias = recall_alias(task);
	if (!task->link_is_alias && !synthesise(task)) {
		task->state = RW_STATE_CONSULT;
	}
	return true;
}

static void follow_alias(rw_task_t *task)
{
	const uint8_t *target = rw_link_target(&task->link, &task->arena, task->name);
	if (target == NULL) {
		rw_task_fail(task, RW_EDE_OTHER, "out of memory");
	} else if (rw_records_find(&task->chain.answer, target, RW_TYPE_CNAME) != NULL) {
		/* The records stay, to show the loop. */
		rw_link_t loop = {.rcode = RW_RCODE_SERVFAIL};
		rw_link_explain(&loop, &task->arena, RW_EDE_OTHER, "the aliases of %s form a loop",
				RW_NAME_TEXT(task->key.name));
		rw_link_append(&task->chain, &task->arena, &loop);
		task->state = RW_STATE_DONE;
	} else if (++task->aliases > RW_MAX_ALIASES) {
		rw_task_fail(task, RW_EDE_OTHER, "%s has more than %d aliases in a row",
			     RW_NAME_TEXT(task->key.name), RW_MAX_ALIASES);
	} else {
		task->name = target;
		task->state = RW_STATE_RECALL;
	}
}

static bool step_extend(rw_task_t *task)
{
	if (task->link.rcode == RW_RCODE_SERVFAIL) {
		rw_task_fail(task, task->link.ede, "%s", task->link.reason);
		return true;
	}
	bool goes_on = task->link_is_alias && task->goal != RW_GOAL_TRUST &&
		       rw_type_follows_aliases(task->key.type);
	if (task->link_is_new) {
		rw_share_link(task, goes_on ? RW_TYPE_CNAME : task->key.type);
	}
	if (task->link_is_new && (goes_on || task->aliases > 0)) {
		rw_publish_link(task);
	}
	rw_link_append(&task->chain, &task->arena, &task->link);
	if (goes_on) {
		follow_alias(task);
	} else {
		task->state = RW_STATE_DONE;
	}
	return true;
}

static bool step(rw_task_t *task)
{
	switch (task->state) {
	case RW_STATE_RECALL:
		return step_recall(task);
	case RW_STATE_CONSULT:
		return rw_step_consult(task, takes_cached_alias(task));
	case RW_STATE_FIND_CUT:
		return rw_step_find_cut(task);
	case RW_STATE_BORROW:
		return rw_step_borrow(task);
	case RW_STATE_ASK:
		return rw_step_ask(task);
	case RW_STATE_VALIDATE:
		return rw_step_validate(task);
	case RW_STATE_EXTEND:
		return step_extend(task);
	case RW_STATE_LISTEN:
	case RW_STATE_DONE:
		break;
	}
	return false;
}

void rw_task_run(rw_task_t *task)
{
	/* Every turn spends budget, follows an alias, or moves to a later state. */
	bool may_go_on = true;
	while (may_go_on && !task->arena.exhausted) {
		may_go_on = step(task);
	}
	if (task->arena.exhausted || (task->state != RW_STATE_DONE && !rw_quota_weigh(task))) {
		task->starved = true;
		rw_task_fail(task, RW_EDE_OTHER, "out of memory");
	}
	if (task->state == RW_STATE_DONE) {
		rw_publish_chain(task);
		rw_task_free(task);
	}
}
