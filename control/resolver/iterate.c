/* The inner state machine: from the closest known cut down to the server that has the link. */
#include "delegation.h"
#include "probe.h"
#include "select.h"
#include "validate.h"

static const uint8_t *asked_name(const rw_task_t *task)
{
	return task->probe.name != NULL ? task->probe.name : task->name;
}

/* A is the type that upsets the fewest servers (RFC 9156 section 2.1). */
static uint16_t asked_type(const rw_task_t *task)
{
	return task->probe.name != NULL ? RW_TYPE_A : task->key.type;
}

static void arrive(rw_task_t *task, unsigned known_labels)
{
	task->link_is_held = false;
	task->state = RW_STATE_ASK;
	rw_select_prepare(task);
	rw_probe_advance(task, known_labels);
}

void rw_task_scrub(rw_task_t *task, const rw_message_t *message, rw_scrubbed_t *reply)
{
	const rw_resolver_settings_t *settings = rw_engine_settings(task->engine);
	const rw_asked_t asked = {
		.zone = task->cut.zone,
		.qname = asked_name(task),
		.qtype = asked_type(task),
		.recursion = task->cut.origin == RW_CUT_FORWARD,
		.min_ttl = settings->min_ttl,
		.max_ttl = settings->max_ttl,
	};
	rw_scrub(reply, &task->arena, message, &asked);
}

static void take_link(rw_task_t *task, const rw_scrubbed_t *reply)
{
	task->link = reply->link;
	task->link_is_alias = reply->kind == RW_REPLY_ALIAS;
	task->link_is_new = true;
	task->link_is_borrowed = false;
}

bool rw_step_find_cut(rw_task_t *task)
{
	task->probe = (rw_probe_t){
		.enabled = rw_engine_settings(task->engine)->qname_minimisation,
		.followed = task->probe.followed,
	};
	task->rechecked = false;
	task->bogus_replies = 0;
	arrive(task, rw_cut_find(task, rw_probe_goal(task)));
	task->state = RW_STATE_BORROW;
	return true;
}

/* The zone may have moved since its delegation was cached. */
static bool recheck_with_parent(rw_task_t *task)
{
	const rw_cut_t *cut = &task->cut;
	bool was_quick = task->engine->instant.us - cut->since_us < RW_RETRY_MS * UINT64_C(1000);
	if (task->rechecked || task->shed || cut->origin != RW_CUT_CACHE || !was_quick ||
	    task->engine->now < cut->stored + RW_RECHECK_AGE) {
		return false;
	}
	task->rechecked = true;
	rw_task_note(task, "asking the parent of %s again", RW_NAME_TEXT(cut->zone));
	arrive(task, rw_cut_find(task, rw_name_parent(cut->zone)));
	return true;
}

static void fall_back(rw_task_t *task)
{
	rw_task_note(task, "falling back from the stub zone %s", RW_NAME_TEXT(task->cut.zone));
	task->bypassed = task->cut.zone;
	task->state = RW_STATE_FIND_CUT;
}

static void run_out_of_servers(rw_task_t *task)
{
	const rw_cut_t *cut = &task->cut;
	if (task->link_is_held) {
		task->state = task->link.security == RW_BOGUS ? RW_STATE_EXTEND : RW_STATE_VALIDATE;
	} else if (task->probe.name != NULL && cut->replied) {
		rw_probe_give_up(task);
	} else if (cut->may_fall_back && !task->shed) {
		fall_back(task);
	} else if (recheck_with_parent(task)) {
		return;
	} else if (cut->fault == NULL) {
		rw_task_fail(task, RW_EDE_NO_REACHABLE_AUTHORITY,
			     "no address found for any server of %s", RW_NAME_TEXT(cut->zone));
	} else {
		rw_task_fail(task, RW_EDE_NO_REACHABLE_AUTHORITY,
			     "no server of %s answered (%s: %s)", RW_NAME_TEXT(cut->zone),
			     RW_ADDR_TEXT(&cut->fault_at), cut->fault);
	}
}

static void send_question(rw_task_t *task)
{
	rw_target_t *target = &task->cut.targets[task->target];
	bool forwards = task->cut.origin == RW_CUT_FORWARD;
	/* A validator sets CD for its forwarder (RFC 6840 section 5.9). */
	bool validates = rw_chain_anchor(task, rw_probe_goal(task)) != NULL;
	const rw_question_t question = {
		.server = target->addr,
		.qname = asked_name(task),
		.tls = task->cut.tls,
		.qtype = asked_type(task),
		.flags = forwards ? RW_FLAG_RD | (validates ? RW_FLAG_CD : 0) : 0,
		.patient = forwards,
		.retries = target->tries,
	};
	rw_task_tell(task, .kind = RW_EVENT_QUERY, .server = &question.server,
		     .name = question.qname, .type = question.qtype);
	const rw_engine_host_t *host = &task->engine->host;
	target->tries++;
	task->budget->queries--;
	task->state = RW_STATE_LISTEN;
	task->exchange = host->ask(host->context, &question, rw_engine_on_exchange, task);
	if (task->exchange == NULL) {
		task->starved = true;
		rw_task_fail(task, RW_EDE_OTHER, "out of memory");
	}
}

static void note_fault(rw_task_t *task, const char *fault)
{
	task->cut.fault = fault;
	task->cut.fault_at = task->cut.targets[task->target].addr;
	if (task->probe.name != NULL) {
		rw_probe_stumble(task);
	}
}

/* A server of both the grandparent and the child answers for DS from the child. Probing from the
 * present cut finds the parent between them. */
static bool seek_parent_side(rw_task_t *task, const rw_scrubbed_t *reply)
{
	if (task->key.type != RW_TYPE_DS || task->probe.enabled || task->name[0] == 0 ||
	    rw_records_find(&reply->link.authority, task->name, RW_TYPE_SOA) == NULL) {
		return false;
	}
	task->probe.enabled = true;
	rw_probe_advance(task, rw_name_labels(task->cut.zone));
	if (task->probe.name != NULL) {
		rw_select_reset(task);
	}
	return task->probe.name != NULL;
}

static bool is_signed_name_error(const rw_task_t *task, const rw_link_t *link)
{
	return link->rcode == RW_RCODE_NXDOMAIN && link->answer.count == 0 &&
	       rw_records_find(&link->authority, NULL, RW_TYPE_RRSIG) != NULL &&
	       rw_chain_anchor(task, task->probe.name) != NULL;
}

static void hear_link(rw_task_t *task, const rw_scrubbed_t *reply)
{
	if (task->probe.name != NULL && is_signed_name_error(task, &reply->link)) {
		take_link(task, reply);
		task->state = RW_STATE_VALIDATE;
		return;
	}
	if (task->probe.name != NULL) {
		rw_probe_pass(task, reply);
		return;
	}
	if (seek_parent_side(task, reply)) {
		return;
	}
	take_link(task, reply);
	task->link_is_held = reply->doubtful && rw_select_has_untried(&task->cut);
	if (task->link_is_held) {
		rw_task_note(task, "that answer lacks authority: trying another server");
		note_fault(task, "an answer without authority");
		return;
	}
	rw_cut_note_child_side(task, &reply->servers);
	task->state = RW_STATE_VALIDATE;
}

static void hear_sound_reply(rw_task_t *task, const rw_scrubbed_t *reply)
{
	if (reply->kind == RW_REPLY_REFERRAL) {
		rw_cut_follow(task, &reply->servers, &reply->evidence);
		arrive(task, rw_name_labels(task->cut.zone));
	} else {
		hear_link(task, reply);
	}
}

static void hear_reply(rw_task_t *task, const rw_exchange_result_t *result)
{
	rw_scrubbed_t reply;
	rw_task_scrub(task, result->reply, &reply);
	if (task->arena.exhausted) {
		return;
	}
	rw_task_tell(task, .kind = RW_EVENT_REPLY, .server = &task->cut.targets[task->target].addr,
		     .result = result, .reply = &reply);
	task->cut.replied = true;
	if (reply.fault != NULL) {
		if (reply.kind == RW_REPLY_LAME) {
			rw_lameness_note(task, &task->cut.targets[task->target].addr);
		}
		note_fault(task, reply.fault);
	} else {
		hear_sound_reply(task, &reply);
	}
}

/* False if the task has ended instead. */
static bool may_ask(rw_task_t *task)
{
	if (task->budget->queries <= 0) {
		task->starved = true;
		rw_task_fail(task, RW_EDE_OTHER, "gave up at %s after %d upstream queries",
			     RW_NAME_TEXT(task->cut.zone), RW_MAX_QUERIES);
	} else if (!task->cut.is_seated && !rw_quota_enter_zone(task)) {
		task->shed = true;
		rw_task_fail(task, RW_EDE_NO_REACHABLE_AUTHORITY,
			     "too many resolutions in flight for %s", RW_NAME_TEXT(task->cut.zone));
	}
	task->cut.is_seated = true;
	return task->state != RW_STATE_DONE;
}

/* False if the task now waits for another's probe. */
static bool ask_target(rw_task_t *task)
{
	rw_target_t *target = &task->cut.targets[task->target];
	if (!rw_quota_enter_server(task, &target->addr)) {
		task->shed = target->spent = true;
		task->cut.fault = "too many queries in flight";
		task->cut.fault_at = target->addr;
		return true;
	}
	if (task->probe.name != NULL && rw_probe_follow(task)) {
		rw_quota_leave(task, RW_SEAT_SERVER);
		return false;
	}
	send_question(task);
	return true;
}

bool rw_step_ask(rw_task_t *task)
{
	rw_scrubbed_t local;
	if (rw_local_root_reply(task, asked_name(task), asked_type(task), &local)) {
		hear_sound_reply(task, &local);
		return true;
	}
	if (!may_ask(task)) {
		return true;
	}
	rw_choice_t choice = rw_select_next(task);
	if (choice == RW_CHOICE_NONE) {
		run_out_of_servers(task);
	}
	return choice == RW_CHOICE_ASK ? ask_target(task) : choice == RW_CHOICE_NONE;
}

void rw_task_hear(rw_task_t *task, const rw_exchange_result_t *result)
{
	task->exchange = NULL;
	rw_task_stop_waiting(task);
	task->state = RW_STATE_ASK;
	task->budget->queries -= (int)RW_MAX(result->queries, 1U) - 1;
	task->cut.targets[task->target].spent = result->status != RW_EXCHANGE_TIMEOUT;
	task->starved |= result->status == RW_EXCHANGE_LOCAL_FAULT;
	if (result->status == RW_EXCHANGE_TIMEOUT) {
		rw_quota_note_silence(task, &task->cut.targets[task->target].addr);
	}
	if (result->status == RW_EXCHANGE_REPLIED) {
		hear_reply(task, result);
	} else {
		rw_task_tell(task, .kind = RW_EVENT_REPLY,
			     .server = &task->cut.targets[task->target].addr, .result = result);
		note_fault(task, result->fault);
	}
}
