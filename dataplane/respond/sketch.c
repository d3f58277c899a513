#include "sketch.h"

rw_cursor_t *rw_reading_open(rw_reading_t *reading, const uint8_t *packed, const uint8_t *qname,
			     uint16_t qtype, uint32_t age)
{
	size_t size = rw_packed_to_message(packed, qname, qtype, age, reading->wire);
	if (rw_message_parse(&reading->message, reading->wire, size) != NULL) {
		memset(reading->message.counts, 0, sizeof(reading->message.counts));
	}
	rw_cursor_init(&reading->cursor, &reading->message);
	return &reading->cursor;
}

void rw_sketch_begin(rw_sketch_t *sketch, const uint8_t *qname, uint16_t qtype)
{
	sketch->answer = (rw_answer_t){.qname = qname,
				       .qtype = qtype,
				       .answer = sketch->records,
				       .authority = sketch->records};
	sketch->overflowed = false;
	sketch->used = 0;
}

static const uint8_t *keep(rw_sketch_t *sketch, const uint8_t *bytes, size_t size)
{
	uint8_t *copy = memcpy(sketch->bytes + sketch->used, bytes, size);
	sketch->used += size;
	return copy;
}

void rw_sketch_add(rw_sketch_t *sketch, rw_section_t section, const rw_record_t *record)
{
	if (rw_type_is_proof(record->type)) {
		return;
	}
	rw_answer_t *answer = &sketch->answer;
	size_t count = answer->answer_count + answer->authority_count;
	size_t owner_size = rw_name_size(record->owner);
	if (count == RW_SKETCH_RECORDS_MAX ||
	    owner_size + record->size > sizeof(sketch->bytes) - sketch->used) {
		sketch->overflowed = true;
		return;
	}
	rw_record_t *copy = &sketch->records[count];
	*copy = *record;
	copy->owner = keep(sketch, record->owner, owner_size);
	copy->rdata = keep(sketch, record->rdata, record->size);
	if (section == RW_ANSWER) {
		answer->answer_count++;
		answer->authority++;
	} else {
		answer->authority_count++;
	}
}

void rw_sketch_keep_reason(rw_sketch_t *sketch, const uint8_t *packed)
{
	if (rw_packed_reason(packed, &sketch->answer.ede, sketch->reason)) {
		sketch->answer.reason = sketch->reason;
	}
}

size_t rw_sketch_pack(const rw_sketch_t *sketch, uint8_t *packed, size_t capacity)
{
	static const rw_answer_t too_large = {.rcode = RW_RCODE_SERVFAIL,
					      .ede = RW_EDE_OTHER,
					      .reason = "the rewritten answer is too large"};
	size_t size = sketch->overflowed ? 0 : rw_answer_pack(&sketch->answer, packed, capacity);
	if (size == 0) {
		rw_answer_pack(&too_large, packed, capacity);
	}
	return size;
}
