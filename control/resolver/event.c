/* Events in words, and their way to the observer. */
#include <stdarg.h>
#include <stdio.h>

#include "show.h"
#include "task.h"

#define say(text, ...) snprintf((text), RW_EVENT_TEXT_MAX, __VA_ARGS__)

static void format_begin(const rw_task_t *task, char *text)
{
	static const char *const purposes[] = {
		[RW_GOAL_ANSWER] = "",
		[RW_GOAL_ADDRESS] = ", the address of a name server",
		[RW_GOAL_TRUST] = ", for the chain of trust",
	};
	say(text, "look up %s %s%s", RW_NAME_TEXT(task->key.name), RW_TYPE_TEXT(task->key.type),
	    purposes[task->goal]);
}

static void format_query(const rw_event_t *event, char *text)
{
	const rw_cut_t *cut = &event->task->cut;
	if (event->server == NULL) {
		say(text, "ask the local root for %s %s", RW_NAME_TEXT(event->name),
		    RW_TYPE_TEXT(event->type));
		return;
	}
	const char *role = cut->origin == RW_CUT_STUB	   ? "stub zone "
			   : cut->origin == RW_CUT_FORWARD ? "forward zone "
							   : "";
	say(text, "ask %s (%s%s) for %s %s", RW_ADDR_TEXT(event->server), role,
	    cut->origin == RW_CUT_ROOT ? "root" : RW_NAME_TEXT(cut->zone),
	    RW_NAME_TEXT(event->name), RW_TYPE_TEXT(event->type));
}

static void format_reply(const rw_event_t *event, char *text)
{
	const rw_scrubbed_t *reply = event->reply;
	if (reply == NULL || reply->fault != NULL) {
		say(text, "%s", reply != NULL ? reply->fault : event->result->fault);
	} else if (reply->kind == RW_REPLY_REFERRAL && reply->servers.count > 0) {
		say(text, "referral to %s", RW_NAME_TEXT(reply->servers.items->owner));
	} else if (reply->kind == RW_REPLY_DENIAL) {
		say(text, "%s",
		    reply->link.rcode == RW_RCODE_NXDOMAIN ? "no such name" : "no such records");
	} else {
		say(text, "%s", reply->kind == RW_REPLY_ALIAS ? "alias" : "answer");
	}
}

static void format_link(const char *head, const rw_link_t *link, char *text)
{
	bool has_reason = link->reason != NULL;
	say(text, "%s%s%s%s", head,
	    link->rcode == RW_RCODE_SERVFAIL ? "" : rw_security_text(link->security),
	    has_reason ? ": " : "", has_reason ? link->reason : "");
}

static void format_end(const rw_link_t *link, char *text)
{
	char head[sizeof("BADCOOKIE, ")];
	snprintf(head, sizeof(head), "%s%s", rw_rcode_text(link->rcode),
		 link->rcode == RW_RCODE_SERVFAIL ? "" : ", ");
	format_link(head, link, text);
}

const char *rw_event_format(const rw_event_t *event, char text[RW_EVENT_TEXT_MAX])
{
	switch (event->kind) {
	case RW_EVENT_BEGIN:
		format_begin(event->task, text);
		break;
	case RW_EVENT_QUERY:
		format_query(event, text);
		break;
	case RW_EVENT_REPLY:
		format_reply(event, text);
		break;
	case RW_EVENT_ANCHOR:
	case RW_EVENT_DS:
		say(text, "check the keys of %s against its %s", RW_NAME_TEXT(event->name),
		    event->kind == RW_EVENT_DS ? "DS set" : "trust anchor");
		break;
	case RW_EVENT_SIGNATURE:
		say(text, "%s %s is signed by key %u (%s)", RW_NAME_TEXT(event->name),
		    RW_TYPE_TEXT(event->type), rw_key_tag(event->key),
		    rw_algorithm_text(rw_key_algorithm(event->key)));
		break;
	case RW_EVENT_VERDICT:
		format_link("the reply is ", event->link, text);
		break;
	case RW_EVENT_NOTE:
		say(text, "%s", event->text);
		break;
	case RW_EVENT_END:
		format_end(event->link, text);
		break;
	}
	return text;
}

void rw_task_emit(const rw_task_t *task, rw_event_t event)
{
	const rw_observer_t *observer = &task->engine->observer;
	event.task = task;
	if (observer->observe != NULL) {
		observer->observe(observer->context, &event);
	} else {
		rw_log(RW_LOG_DEBUG, "%s %s: %s", RW_NAME_TEXT(task->key.name),
		       RW_TYPE_TEXT(task->key.type), RW_EVENT_TEXT(&event));
	}
}

void rw_task_emit_note(const rw_task_t *task, const char *format, ...)
{
	char text[RW_EVENT_TEXT_MAX];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	rw_task_emit(task, (rw_event_t){.kind = RW_EVENT_NOTE, .text = text});
}
