#include "rootward/stored.h"

enum layout { STORED_AT = 0, EXPIRES_AT = 4, EDE_AT = 8, REASON_SIZE_AT = 10, REASON_AT = 11 };

_Static_assert(REASON_AT + RW_REASON_MAX + RW_MESSAGE_MAX <= RW_STORED_MAX, "an entry must fit");

static bool is_success(unsigned rcode)
{
	return rcode == RW_RCODE_NOERROR || rcode == RW_RCODE_NXDOMAIN;
}

static void write_times(const rw_item_t *item, uint8_t *bytes)
{
	rw_write32(bytes + STORED_AT, item->stored);
	rw_write32(bytes + EXPIRES_AT, item->expires);
}

size_t rw_stored_write_answer(const uint8_t *qname, uint16_t qtype, const rw_item_t *item,
			      uint8_t bytes[RW_STORED_MAX])
{
	const uint8_t *packed = item->value;
	if (!is_success(rw_packed_rcode(packed)) || rw_packed_security(packed) == RW_BOGUS) {
		return 0;
	}
	write_times(item, bytes);
	uint16_t ede = 0;
	char *reason = (char *)bytes + REASON_AT;
	size_t reason_size = rw_packed_reason(packed, &ede, reason) ? strlen(reason) : 0;
	rw_write16(bytes + EDE_AT, ede);
	bytes[REASON_SIZE_AT] = (uint8_t)reason_size;
	size_t at = REASON_AT + reason_size;
	size_t size = rw_packed_to_message(packed, qname, qtype, 0, bytes + at);
	return size > 0 ? at + size : 0;
}

/* Not by way of a packed answer, which would part the records from their signatures. */
static size_t write_message(const uint8_t *zone, const rw_records_t *records, uint8_t *wire)
{
	memset(wire, 0, RW_HEADER_SIZE);
	rw_write16(wire + RW_QDCOUNT_AT, 1);
	rw_write16(wire + RW_ANCOUNT_AT, (uint16_t)records->count);
	size_t at = RW_HEADER_SIZE + rw_name_copy(wire + RW_HEADER_SIZE, zone);
	rw_write32(wire + at, RW_TYPE_NS << 16 | RW_CLASS_IN);
	at += RW_QUESTION_FIXED_SIZE;
	RW_EACH_RECORD (record, records) {
		if (at + RW_NAME_MAX + RW_RECORD_FIXED_SIZE + record->size > RW_MESSAGE_MAX) {
			return 0;
		}
		at += rw_name_copy(wire + at, record->owner);
		rw_write32(wire + at, (uint32_t)record->type << 16 | RW_CLASS_IN);
		rw_write32(wire + at + 4, record->ttl);
		rw_write16(wire + at + 8, record->size);
		memcpy(wire + at + RW_RECORD_FIXED_SIZE, record->rdata, record->size);
		at += RW_RECORD_FIXED_SIZE + record->size;
	}
	return at;
}

size_t rw_stored_write_records(const uint8_t *zone, const rw_records_t *records,
			       const rw_item_t *times, uint8_t bytes[RW_STORED_MAX])
{
	memset(bytes, 0, REASON_AT);
	write_times(times, bytes);
	size_t size = write_message(zone, records, bytes + REASON_AT);
	return size > 0 ? REASON_AT + size : 0;
}

static bool read_records(rw_stored_t *stored, rw_arena_t *arena)
{
	rw_records_t records = {0};
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &stored->message);
	while (rw_cursor_next(&cursor)) {
		if (cursor.rclass != RW_CLASS_IN) { /* its RDATA has not been checked */
			return false;
		}
		rw_records_add(&records, arena, &cursor.record);
	}
	if (arena->exhausted) {
		return false;
	}
	rw_answer_t *answer = &stored->answer;
	answer->answer = records.items;
	answer->answer_count = stored->message.counts[RW_ANSWER];
	answer->authority_count = stored->message.counts[RW_AUTHORITY];
	answer->authority =
		answer->authority_count > 0 ? records.items + answer->answer_count : NULL;
	return true;
}

static bool read_message(rw_message_t *message, const uint8_t *wire, size_t size)
{
	return rw_message_parse(message, wire, size) == NULL && message->has_question &&
	       message->qclass == RW_CLASS_IN && is_success(message->rcode) &&
	       (message->flags & RW_FLAG_TC) == 0 && message->counts[RW_ADDITIONAL] == 0;
}

bool rw_stored_read(rw_stored_t *stored, const uint8_t *bytes, size_t size, rw_arena_t *arena)
{
	if (size < REASON_AT) {
		return false;
	}
	rw_message_t *message = &stored->message;
	size_t reason_size = bytes[REASON_SIZE_AT];
	size_t at = REASON_AT + reason_size;
	if (reason_size > RW_REASON_MAX || at > size ||
	    !read_message(message, bytes + at, size - at)) {
		return false;
	}
	memcpy(stored->reason, bytes + REASON_AT, reason_size);
	stored->reason[reason_size] = '\0';
	stored->stored = rw_read32(bytes + STORED_AT);
	stored->expires = rw_read32(bytes + EXPIRES_AT);
	stored->answer = (rw_answer_t){
		.qname = message->qname,
		.qtype = message->qtype,
		.rcode = (uint8_t)message->rcode,
		.security = (message->flags & RW_FLAG_AD) != 0 ? RW_SECURE : RW_INSECURE,
		.ede = rw_read16(bytes + EDE_AT),
		.reason = reason_size > 0 ? stored->reason : NULL,
	};
	return stored->stored <= stored->expires && read_records(stored, arena);
}
