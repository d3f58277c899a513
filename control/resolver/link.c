#include "link.h"

#include <stdarg.h>
#include <stdio.h>

void rw_link_explain(rw_link_t *link, rw_arena_t *arena, uint16_t ede, const char *format, ...)
{
	char text[RW_REASON_MAX + 1];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	const char *reason = rw_arena_copy(arena, text, strlen(text) + 1);
	link->ede = ede;
	link->reason = reason != NULL ? reason : "out of memory";
}

/* A DNAME or an NSEC can serve two links of one chain. */
static void append_new(rw_records_t *to, rw_arena_t *arena, const rw_records_t *from)
{
	const rw_records_t earlier = *to;
	RW_EACH_RECORD (record, from) {
		if (!rw_records_have(&earlier, record)) {
			rw_records_push(to, arena, record);
		}
	}
}

void rw_link_append(rw_link_t *chain, rw_arena_t *arena, const rw_link_t *link)
{
	bool was_bogus = chain->security == RW_BOGUS;
	bool is_graver = link->security == RW_BOGUS || link->rcode == RW_RCODE_SERVFAIL ||
			 link->stale_since != 0;
	if (link->reason != NULL && !was_bogus && (chain->reason == NULL || is_graver)) {
		chain->ede = link->ede;
		chain->reason = link->reason;
	}
	if (!was_bogus && link->security != RW_SECURE) {
		chain->security = link->security;
	}
	if (link->stale_since != 0 &&
	    (chain->stale_since == 0 || link->stale_since < chain->stale_since)) {
		chain->stale_since = link->stale_since;
	}
	chain->rcode = link->rcode;
	append_new(&chain->answer, arena, &link->answer);
	append_new(&chain->authority, arena, &link->authority);
}

uint32_t rw_link_ttl(const rw_link_t *link, uint16_t qtype)
{
	bool has_data = qtype == RW_TYPE_ANY ? link->answer.count > 0
					     : rw_records_find(&link->answer, NULL, qtype) != NULL;
	if (!has_data && rw_records_find(&link->authority, NULL, RW_TYPE_SOA) == NULL) {
		return 0;
	}
	uint32_t answer_ttl = rw_records_min_ttl(&link->answer);
	uint32_t authority_ttl = rw_records_min_ttl(&link->authority);
	return RW_MIN(answer_ttl, authority_ttl);
}

const uint8_t *rw_link_target(const rw_link_t *link, rw_arena_t *arena, const uint8_t *name)
{
	const rw_record_t *alias = rw_records_find(&link->answer, name, RW_TYPE_CNAME);
	uint8_t *target = alias == NULL ? NULL : rw_arena_alloc(arena, alias->size);
	if (target != NULL) {
		rw_name_copy_lower(target, alias->rdata);
	}
	return target;
}

size_t rw_link_pack(const rw_link_t *link, const uint8_t *qname, uint16_t qtype,
		    rw_scratch_t *scratch)
{
	const rw_answer_t answer = {
		.qname = qname,
		.qtype = qtype,
		.rcode = link->rcode,
		.security = link->security,
		.ede = link->ede,
		.reason = link->reason,
		.answer = link->answer.items,
		.answer_count = link->answer.count,
		.authority = link->authority.items,
		.authority_count = link->authority.count,
	};
	return rw_answer_pack(&answer, scratch->packed, sizeof(scratch->packed));
}

void rw_link_unpack(rw_link_t *link, rw_arena_t *arena, const uint8_t *qname, uint16_t qtype,
		    const uint8_t *packed, uint32_t age, rw_scratch_t *scratch)
{
	*link = (rw_link_t){.rcode = rw_packed_rcode(packed),
			    .security = rw_packed_security(packed)};
	char reason[RW_REASON_MAX + 1];
	uint16_t ede = 0;
	if (rw_packed_reason(packed, &ede, reason)) {
		rw_link_explain(link, arena, ede, "%s", reason);
	}

	rw_message_t message;
	size_t size = rw_packed_to_message(packed, qname, qtype, age, scratch->wire);
	const char *fault = rw_message_parse(&message, scratch->wire, size);
	if (fault != NULL) {
		*link = (rw_link_t){
			.rcode = RW_RCODE_SERVFAIL, .ede = RW_EDE_OTHER, .reason = fault};
		return;
	}
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &message);
	while (rw_cursor_next(&cursor)) {
		rw_records_t *list = cursor.section == RW_ANSWER ? &link->answer : &link->authority;
		rw_records_add(list, arena, &cursor.record);
	}
}
