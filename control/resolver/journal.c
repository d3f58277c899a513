#include "journal.h"

#include "show.h"
#include "task.h"

#define STEPS_MAX 2000		     /* the budget of one query gives about half as many */
#define STEP_RECORDS_MAX 32	     /* shown of one reply */
#define RECORD_BYTES_MAX (128 << 10) /* shown of all replies, in wire format */

json_t *rw_journal_ms(uint64_t us)
{
	return json_real((double)us / 1000);
}

/* The newest first, since a task may have the address of one that has ended. */
static rw_branch_t *branch_of(rw_journal_t *journal, const rw_task_t *task)
{
	for (size_t i = journal->branch_count; i-- > 0;) {
		if (journal->branches[i].task == task) {
			return &journal->branches[i];
		}
	}
	return NULL;
}

/* Takes the fields. Returns the step, borrowed from the tree, or NULL if there is no room. */
static json_t *add_step(rw_journal_t *journal, const rw_branch_t *branch, const rw_event_t *event,
			const char *kind, json_t *fields)
{
	uint64_t at_us = event->task->engine->instant.us - journal->started_us;
	json_t *step = json_pack("{ss so ss}", "step", kind, "at_ms", rw_journal_ms(at_us), "text",
				 RW_EVENT_TEXT(event));
	if (json_object_update_new(step, fields) != 0 || ++journal->step_count > STEPS_MAX) {
		json_decref(step);
		step = NULL;
	}
	if (json_array_append_new(branch->steps, step) != 0) {
		journal->is_cut_short = true;
		return NULL;
	}
	return step;
}

static void begin(rw_journal_t *journal, const rw_event_t *event)
{
	const rw_task_t *task = event->task;
	const rw_branch_t *parent = branch_of(journal, event->parent);
	json_t *steps = journal->steps;
	if (parent != NULL) {
		json_t *fields = json_pack("{ss ss s[]}", "name", RW_NAME_TEXT(task->key.name),
					   "type", RW_TYPE_TEXT(task->key.type), "steps");
		steps = json_object_get(add_step(journal, parent, event, "lookup", fields),
					"steps");
	}
	if (journal->branch_count < RW_COUNT_OF(journal->branches)) {
		journal->branches[journal->branch_count++] = (rw_branch_t){task, steps, NULL};
	}
}

static json_t *query_fields(const rw_event_t *event)
{
	static const char *const ways[] = {
		[RW_CUT_ROOT] = "root",	       [RW_CUT_REFERRAL] = "delegation",
		[RW_CUT_CACHE] = "delegation", [RW_CUT_FORWARD] = "forward",
		[RW_CUT_STUB] = "stub",
	};
	const rw_cut_t *cut = &event->task->cut;
	bool is_local = event->server == NULL;
	return json_pack("{ss ss ss ss ss? sn ss ss s[] s[]}", "name", RW_NAME_TEXT(event->name),
			 "type", RW_TYPE_TEXT(event->type), "zone", RW_NAME_TEXT(cut->zone), "via",
			 is_local ? "local-root" : ways[cut->origin], "server",
			 is_local ? NULL : RW_ADDR_TEXT(event->server), "ms", "outcome",
			 "abandoned", "reply", "no reply was awaited any longer", "records",
			 "keys");
}

/* Signatures are left out: a step of its own tells of each that counted. */
static void add_records(rw_journal_t *journal, json_t *step, const rw_records_t *records)
{
	json_t *lines = json_object_get(step, "records"), *keys = json_object_get(step, "keys");
	RW_EACH_RECORD (record, records) {
		if (record->type == RW_TYPE_RRSIG) {
			continue;
		}
		if (json_array_size(lines) + json_array_size(keys) == STEP_RECORDS_MAX ||
		    journal->record_bytes > RECORD_BYTES_MAX) {
			json_object_set_new(step, "more_records", json_true());
			return;
		}
		journal->record_bytes += rw_name_size(record->owner) + record->size;
		bool is_key = record->type == RW_TYPE_DS || record->type == RW_TYPE_DNSKEY;
		journal->is_cut_short |=
			json_array_append_new(is_key ? keys : lines,
					      is_key ? rw_show_key(record)
						     : rw_show_record(record)) != 0;
	}
}

static const char *outcome_of(const rw_event_t *event)
{
	static const char *const replies[] = {
		[RW_REPLY_DATA] = "answer",   [RW_REPLY_ALIAS] = "alias",
		[RW_REPLY_DENIAL] = "denial", [RW_REPLY_REFERRAL] = "referral",
		[RW_REPLY_LAME] = "lame",     [RW_REPLY_BROKEN] = "broken",
	};
	if (event->reply != NULL) {
		return replies[event->reply->kind];
	}
	bool timed_out = event->result != NULL && event->result->status == RW_EXCHANGE_TIMEOUT;
	return timed_out ? "timeout" : "failed";
}

static void complete_query(rw_journal_t *journal, json_t *step, const rw_event_t *event)
{
	const rw_scrubbed_t *reply = event->reply;
	json_object_update_new(
		step,
		json_pack("{so ss ss}", "ms",
			  rw_journal_ms(event->result != NULL ? event->result->elapsed_us : 0),
			  "outcome", outcome_of(event), "reply", RW_EVENT_TEXT(event)));
	if (step == NULL || reply == NULL || reply->fault != NULL) {
		return;
	}
	bool refers = reply->kind == RW_REPLY_REFERRAL;
	add_records(journal, step, refers ? &reply->servers : &reply->link.answer);
	add_records(journal, step, refers ? &reply->evidence : &reply->link.authority);
}

static void add_trusted(rw_journal_t *journal, const rw_branch_t *branch, const rw_event_t *event)
{
	json_t *step = add_step(
		journal, branch, event, event->kind == RW_EVENT_DS ? "ds" : "anchor",
		json_pack("{ss s[] s[]}", "zone", RW_NAME_TEXT(event->name), "records", "keys"));
	add_records(journal, step, event->trusted);
}

static json_t *link_fields(const rw_link_t *link)
{
	return json_pack("{ss ss ss?}", "rcode", rw_rcode_text(link->rcode), "security",
			 rw_security_text(link->security), "reason", link->reason);
}

static void add_event(rw_journal_t *journal, rw_branch_t *branch, const rw_event_t *event)
{
	switch (event->kind) {
	case RW_EVENT_QUERY:
		journal->queries += event->server != NULL;
		branch->query = add_step(journal, branch, event, "query", query_fields(event));
		break;
	case RW_EVENT_REPLY:
		complete_query(journal, branch->query, event);
		break;
	case RW_EVENT_ANCHOR:
	case RW_EVENT_DS:
		add_trusted(journal, branch, event);
		break;
	case RW_EVENT_SIGNATURE:
		add_step(journal, branch, event, "signature",
			 json_pack("{ss ss so}", "name", RW_NAME_TEXT(event->name), "type",
				   RW_TYPE_TEXT(event->type), "key", rw_show_key(event->key)));
		break;
	case RW_EVENT_VERDICT:
	case RW_EVENT_END:
		add_step(journal, branch, event, event->kind == RW_EVENT_END ? "result" : "verdict",
			 link_fields(event->link));
		break;
	default:
		add_step(journal, branch, event, "note", json_object());
		break;
	}
}

void rw_journal_observe(void *context, const rw_event_t *event)
{
	rw_journal_t *journal = context;
	rw_branch_t *branch = branch_of(journal, event->task);
	if (event->kind == RW_EVENT_BEGIN) {
		begin(journal, event);
	} else if (branch != NULL) {
		add_event(journal, branch, event);
	}
}
