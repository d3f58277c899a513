#include "entry.h"

#include "rootward/resolver.h"

enum layout { STORED_AT = 0, EXPIRES_AT = 4, EDE_AT = 8, REASON_SIZE_AT = 10, REASON_AT = 11 };

_Static_assert(REASON_AT + RW_REASON_MAX + RW_MESSAGE_MAX <= RW_BODY_MAX, "an entry must fit");

/* Lameness is left out: a restart is a fair time to try a server again. */
static const struct form {
	rw_tag_t tag;
	rw_kind_t kind;
	rw_side_t side; /* of a delegation, whose key has it in place of a type */
} forms[] = {
	{RW_TAG_ANSWER, RW_KIND_ANSWER, 0},
	{RW_TAG_ADDRESS, RW_KIND_ADDRESS, 0},
	{RW_TAG_TRUST, RW_KIND_TRUST, 0},
	{RW_TAG_KEEPSAKE, RW_KIND_KEEPSAKE, 0},
	{RW_TAG_PARENT_SIDE, RW_KIND_DELEGATION, RW_SIDE_PARENT},
	{RW_TAG_CHILD_SIDE, RW_KIND_DELEGATION, RW_SIDE_CHILD},
	{RW_TAG_EVIDENCE, RW_KIND_DELEGATION, RW_SIDE_EVIDENCE},
};

static const struct form *form_of_key(const rw_key_t *key)
{
	for (size_t i = 0; i < RW_COUNT_OF(forms); i++) {
		if (forms[i].kind == key->kind &&
		    (key->kind != RW_KIND_DELEGATION || forms[i].side == key->type)) {
			return &forms[i];
		}
	}
	return NULL;
}

static const struct form *form_of_tag(rw_tag_t tag)
{
	for (size_t i = 0; i < RW_COUNT_OF(forms); i++) {
		if (forms[i].tag == tag) {
			return &forms[i];
		}
	}
	return NULL;
}

static bool is_success(unsigned rcode)
{
	return rcode == RW_RCODE_NOERROR || rcode == RW_RCODE_NXDOMAIN;
}

static size_t write_answer(const rw_key_t *key, const uint8_t *packed, uint8_t *body)
{
	if (!is_success(rw_packed_rcode(packed)) || rw_packed_security(packed) == RW_BOGUS) {
		return 0;
	}
	uint16_t ede = 0;
	char *reason = (char *)body + REASON_AT;
	size_t reason_size = rw_packed_reason(packed, &ede, reason) ? strlen(reason) : 0;
	rw_write16(body + EDE_AT, ede);
	body[REASON_SIZE_AT] = (uint8_t)reason_size;
	size_t at = REASON_AT + reason_size;
	size_t size = rw_packed_to_message(packed, key->name, key->type, 0, body + at);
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

static size_t write_delegation(const rw_key_t *key, const rw_item_t *item, uint8_t *body)
{
	rw_arena_t arena = rw_arena_make(SIZE_MAX / 2);
	const rw_records_t records = rw_delegation_unpack(&arena, item, 0);
	size_t size = arena.exhausted ? 0 : write_message(key->name, &records, body + REASON_AT);
	rw_arena_clear(&arena);
	memset(body + EDE_AT, 0, REASON_AT - EDE_AT);
	return size > 0 ? REASON_AT + size : 0;
}

size_t rw_saved_entry_write(const rw_key_t *key, const rw_item_t *item, rw_tag_t *tag,
			    uint8_t body[RW_BODY_MAX])
{
	const struct form *form = form_of_key(key);
	if (form == NULL) {
		return 0;
	}
	*tag = form->tag;
	rw_write32(body + STORED_AT, item->stored);
	rw_write32(body + EXPIRES_AT, item->expires);
	return key->kind == RW_KIND_DELEGATION ? write_delegation(key, item, body)
					       : write_answer(key, item->value, body);
}

static bool read_records(rw_saved_entry_t *entry, rw_arena_t *arena)
{
	rw_records_t records = {0};
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &entry->message);
	while (rw_cursor_next(&cursor)) {
		if (cursor.rclass != RW_CLASS_IN) { /* its RDATA has not been checked */
			return false;
		}
		rw_records_add(&records, arena, &cursor.record);
	}
	if (arena->exhausted) {
		return false;
	}
	rw_answer_t *answer = &entry->answer;
	answer->answer = records.items;
	answer->answer_count = entry->message.counts[RW_ANSWER];
	answer->authority_count = entry->message.counts[RW_AUTHORITY];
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

bool rw_saved_entry_read(rw_saved_entry_t *entry, const rw_body_t *body, rw_arena_t *arena)
{
	const struct form *form = form_of_tag(body->tag);
	if (form == NULL || body->size < REASON_AT) {
		return false;
	}
	rw_message_t *message = &entry->message;
	size_t reason_size = body->bytes[REASON_SIZE_AT];
	size_t at = REASON_AT + reason_size;
	if (reason_size > RW_REASON_MAX || at > body->size ||
	    !read_message(message, body->bytes + at, body->size - at)) {
		return false;
	}
	memcpy(entry->reason, body->bytes + REASON_AT, reason_size);
	entry->reason[reason_size] = '\0';
	entry->key = rw_key_make(form->kind, message->qname, rw_name_size(message->qname),
				 form->kind == RW_KIND_DELEGATION ? form->side : message->qtype);
	entry->stored = rw_read32(body->bytes + STORED_AT);
	entry->expires = rw_read32(body->bytes + EXPIRES_AT);
	entry->answer = (rw_answer_t){
		.qname = message->qname,
		.qtype = message->qtype,
		.rcode = (uint8_t)message->rcode,
		.security = (message->flags & RW_FLAG_AD) != 0 ? RW_SECURE : RW_INSECURE,
		.ede = rw_read16(body->bytes + EDE_AT),
		.reason = reason_size > 0 ? entry->reason : NULL,
	};
	return entry->stored <= entry->expires && read_records(entry, arena);
}

bool rw_saved_entry_pack(const rw_saved_entry_t *entry, uint8_t value[RW_PACKED_MAX],
			 rw_item_t *item)
{
	*item = (rw_item_t){value, 0, entry->stored, entry->expires};
	if (entry->key.kind == RW_KIND_DELEGATION) {
		const rw_records_t records = {.items = (rw_record_t *)entry->answer.answer,
					      .count = entry->answer.answer_count};
		return rw_delegation_pack(&records, value, RW_MESSAGE_MAX, &item->size);
	}
	item->size = (uint32_t)rw_answer_pack(&entry->answer, value, RW_PACKED_MAX);
	return item->size > 0;
}
