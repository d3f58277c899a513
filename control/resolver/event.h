/* The steps of a task's work, for whoever watches: a trace, or the debug log. An event borrows all
 * that it points to. */
#pragma once

#include "engine.h"
#include "scrub.h"

typedef struct rw_task rw_task_t;

/* Beside each kind, the fields that it sets. */
typedef enum rw_event_kind {
	RW_EVENT_BEGIN,	    /* parent, unless a client asks */
	RW_EVENT_QUERY,	    /* name, type; server, unless it is the local root */
	RW_EVENT_REPLY,	    /* server and result, unless it is the local root; reply, if one came */
	RW_EVENT_ANCHOR,    /* name, trusted: what a zone's keys are checked against */
	RW_EVENT_DS,	    /* likewise */
	RW_EVENT_SIGNATURE, /* name, type, key: a signature that holds */
	RW_EVENT_VERDICT,   /* link */
	RW_EVENT_NOTE,	    /* text */
	RW_EVENT_END,	    /* link: the whole chain */
} rw_event_kind_t;

struct rw_event {
	rw_event_kind_t kind;
	const rw_task_t *task;
	const rw_task_t *parent;
	const uint8_t *name;
	uint16_t type;
	const rw_addr_t *server;
	const rw_exchange_result_t *result;
	const rw_scrubbed_t *reply;
	const rw_records_t *trusted;
	const rw_record_t *key;
	const rw_link_t *link;
	const char *text;
};

#define RW_EVENT_TEXT_MAX (3 * RW_NAME_TEXT_MAX)
/* Returns `text`: the event in a phrase of printable ASCII. */
const char *rw_event_format(const rw_event_t *event, char text[RW_EVENT_TEXT_MAX]);
#define RW_EVENT_TEXT(event) rw_event_format((event), (char[RW_EVENT_TEXT_MAX]){0})
