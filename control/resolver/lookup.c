#include "rootward/lookup.h"

#include <stdlib.h>

#include "rootward/clock.h"

#define RESULT_BYTES_MAX ((size_t)4 << 20) /* a full message, with every name expanded */

struct rw_lookup {
	rw_lookup_fn *done; /* NULL in a free slot */
	void *context;
	uint64_t serial; /* tells its outcome from that of the slot's earlier users */
	uint64_t deadline_us;
	uint16_t qtype;
	uint8_t qname[RW_NAME_MAX];
};

struct rw_lookups {
	rw_end_t *front;
	uint64_t started;
	rw_lookup_t slots[RW_LOOKUPS_MAX];
	uint8_t wire[RW_MESSAGE_MAX];
};

typedef struct ticket {
	uint64_t slot;
	uint64_t serial;
} ticket_t;

rw_lookups_t *rw_lookups_new(rw_end_t *front)
{
	rw_lookups_t *lookups = calloc(1, sizeof(*lookups));
	if (lookups != NULL) {
		lookups->front = front;
	}
	return lookups;
}

void rw_lookups_free(rw_lookups_t *lookups)
{
	free(lookups);
}

rw_lookup_t *rw_lookup_start(rw_lookups_t *lookups, const rw_lookup_setup_t *setup)
{
	ticket_t ticket = {.serial = ++lookups->started};
	while (lookups->slots[ticket.slot].done != NULL) {
		if (++ticket.slot == RW_LOOKUPS_MAX) {
			return NULL;
		}
	}
	rw_lookup_t *lookup = &lookups->slots[ticket.slot];
	rw_name_copy_lower(lookup->qname, setup->qname);
	rw_request_t request = {
		.qname = lookup->qname,
		.qtype = setup->qtype,
		.ticket = (const uint8_t *)&ticket,
		.ticket_size = sizeof(ticket),
		.flags = setup->refresh ? RW_REQUEST_REFRESH : 0,
	};
	if (!rw_end_send_request(lookups->front, &request)) {
		return NULL;
	}
	uint64_t timeout_ms = setup->timeout_ms > 0 ? setup->timeout_ms : RW_LOOKUP_TIMEOUT_MS;
	lookup->done = setup->done;
	lookup->context = setup->context;
	lookup->serial = ticket.serial;
	lookup->deadline_us = rw_clock_us() + timeout_ms * 1000;
	lookup->qtype = setup->qtype;
	return lookup;
}

void rw_lookup_cancel(rw_lookup_t *lookup)
{
	if (lookup != NULL) {
		lookup->done = NULL;
	}
}

/* Frees the slot first, as the callback may want it. */
static void finish(rw_lookup_t *slot, rw_lookup_result_t result)
{
	const rw_lookup_t lookup = *slot;
	slot->done = NULL;
	result.qname = lookup.qname;
	result.qtype = lookup.qtype;
	lookup.done(&result, lookup.context);
}

static void finish_failed(rw_lookup_t *lookup, const char *reason)
{
	finish(lookup, (rw_lookup_result_t){.rcode = RW_RCODE_SERVFAIL, .reason = reason});
}

static bool read_records(const uint8_t *wire, size_t size, rw_lookup_result_t *result,
			 rw_arena_t *arena)
{
	rw_message_t message;
	if (rw_message_parse(&message, wire, size) != NULL) {
		return false;
	}
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &message);
	while (rw_cursor_next(&cursor)) {
		rw_records_add(cursor.section == RW_ANSWER ? &result->answer : &result->authority,
			       arena, &cursor.record);
	}
	return !arena->exhausted;
}

static void deliver(rw_lookups_t *lookups, rw_lookup_t *lookup, const rw_outcome_t *outcome)
{
	char reason[RW_REASON_MAX + 1];
	rw_lookup_result_t result = {
		.rcode = rw_packed_rcode(outcome->packed),
		.security = rw_packed_security(outcome->packed),
	};
	if (rw_packed_reason(outcome->packed, &result.ede, reason)) {
		result.reason = reason;
	}
	size_t size = rw_packed_to_message(outcome->packed, lookup->qname, lookup->qtype,
					   outcome->age, lookups->wire);
	rw_arena_t arena = rw_arena_make(RESULT_BYTES_MAX);
	if (read_records(lookups->wire, size, &result, &arena)) {
		finish(lookup, result);
	} else {
		finish_failed(lookup, "the answer cannot be unpacked");
	}
	rw_arena_clear(&arena);
}

void rw_lookups_turn(rw_lookups_t *lookups)
{
	rw_outcome_t outcome;
	while (rw_end_next_outcome(lookups->front, &outcome)) {
		ticket_t ticket;
		memcpy(&ticket, outcome.ticket, sizeof(ticket));
		rw_lookup_t *lookup = &lookups->slots[ticket.slot];
		if (lookup->done != NULL && lookup->serial == ticket.serial) {
			deliver(lookups, lookup, &outcome);
		}
	}
	uint64_t now_us = rw_clock_us();
	for (size_t i = 0; i < RW_LOOKUPS_MAX; i++) {
		if (lookups->slots[i].done != NULL && lookups->slots[i].deadline_us <= now_us) {
			finish_failed(&lookups->slots[i], "the resolver did not answer in time");
		}
	}
}
