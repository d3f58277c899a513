/* Links that need no query, because the reply to another question has brought them already. */
#include "delegation.h"
#include "probe.h"
#include "validate.h"

static void take(rw_task_t *task, const rw_link_t *link)
{
	task->link = *link;
	task->link_is_alias = false;
	task->link_is_new = true;
	task->link_is_borrowed = true;
	task->state = RW_STATE_VALIDATE;
}

/* Once for each TTL is enough for the root's NS set (RFC 9609 section 3.1). */
static void borrow_from_priming(rw_task_t *task)
{
	const rw_roots_t *roots = rw_engine_roots(task->engine);
	uint32_t now = task->engine->now;
	rw_message_t message;
	if (roots->reply == NULL || now >= roots->primed_until ||
	    rw_message_parse(&message, roots->reply, roots->reply_size) != NULL) {
		return;
	}
	rw_scrubbed_t reply;
	rw_task_scrub(task, &message, &reply);
	rw_records_cap_ttl(&reply.link.answer, roots->primed_until - now);
	if (reply.kind == RW_REPLY_DATA) {
		take(task, &reply.link);
	}
}

/* A referral from a signed zone carries the DS set or its denial. */
static bool borrow_from_referral(rw_task_t *task)
{
	rw_item_t item;
	if (!rw_delegation_find(task, task->name, RW_SIDE_EVIDENCE, &item)) {
		return false;
	}
	rw_link_t link = {0};
	const rw_records_t evidence = rw_delegation_read(task, &item);
	bool has_ds = rw_records_find(&evidence, task->name, RW_TYPE_DS) != NULL;
	*(has_ds ? &link.answer : &link.authority) = evidence;
	take(task, &link);
	return true;
}

/* Beneath an insecure zone there is no DS worth asking for. False while the task waits. */
static bool borrow_from_parent(rw_task_t *task)
{
	const rw_anchor_t *anchor = rw_chain_anchor(task, rw_probe_goal(task));
	const rw_records_t *trusted = NULL;
	rw_finding_t finding = anchor == NULL
				       ? RW_FINDING_INSECURE
				       : rw_chain_trusted(task, anchor, task->cut.zone, &trusted);
	if (finding == RW_FINDING_INSECURE) {
		take(task, &(rw_link_t){0});
	}
	return finding != RW_FINDING_PENDING;
}

bool rw_step_borrow(rw_task_t *task)
{
	bool asks_root_ns = task->key.type == RW_TYPE_NS && task->name[0] == 0;
	if (task->goal == RW_GOAL_TRUST && !borrow_from_referral(task) &&
	    !borrow_from_parent(task)) {
		return false;
	}
	if (asks_root_ns && task->cut.origin == RW_CUT_ROOT) {
		borrow_from_priming(task);
	}
	if (task->state == RW_STATE_BORROW) {
		task->state = RW_STATE_ASK;
	}
	return true;
}
