#include "rootward/message.h"

#include "expand.h"

static rw_section_t section_of(const rw_message_t *message, unsigned index)
{
	rw_section_t section = RW_ANSWER;
	for (; section < RW_SECTIONS && index >= message->counts[section]; section++) {
		index -= message->counts[section];
	}
	return section;
}

void rw_cursor_init(rw_cursor_t *cursor, const rw_message_t *message)
{
	cursor->message = message;
	cursor->at = message->records_at;
	cursor->index = 0;
}

static bool cursor_has_more(const rw_cursor_t *cursor)
{
	return section_of(cursor->message, cursor->index) != RW_SECTIONS;
}

/* Reads the next record, with its TTL as it stands. Returns NULL, or the fault. */
static const char *cursor_read(rw_cursor_t *cursor)
{
	rw_span_t span = {cursor->message->wire, cursor->at, cursor->message->size};
	if (span.at == span.end) {
		return "fewer records than the header counts";
	}
	if (rw_name_expand(&span, cursor->owner) == 0) {
		return "bad owner name";
	}
	const uint8_t *fixed = span.wire + span.at;
	span.at += RW_RECORD_FIXED_SIZE;
	if (span.at > span.end || rw_read16(fixed + 8) > span.end - span.at) {
		return "record runs past the end";
	}
	cursor->record = (rw_record_t){
		.owner = cursor->owner,
		.rdata = span.wire + span.at,
		.ttl = rw_read32(fixed + 4),
		.type = rw_read16(fixed),
		.size = rw_read16(fixed + 8),
	};
	cursor->rclass = rw_read16(fixed + 2);
	cursor->section = section_of(cursor->message, cursor->index++);
	cursor->at = span.end = span.at + cursor->record.size;
	if (cursor->rclass == RW_CLASS_IN &&
	    !rw_rdata_expand(span, &cursor->record, cursor->rdata)) {
		return "RDATA does not fit its type";
	}
	return NULL;
}

bool rw_cursor_next(rw_cursor_t *cursor)
{
	while (cursor_has_more(cursor) && cursor_read(cursor) == NULL) {
		if (cursor->record.type != RW_TYPE_OPT) {
			rw_name_copy_lower(cursor->owner, cursor->owner);
			cursor->record.ttl =
				cursor->record.ttl > INT32_MAX ? 0 : cursor->record.ttl;
			return true;
		}
	}
	return false;
}

bool rw_options_check(const uint8_t *options, size_t size)
{
	size_t at = 0;
	while (at + RW_OPTION_HEAD_SIZE <= size) {
		at += RW_OPTION_HEAD_SIZE + (size_t)rw_read16(options + at + 2);
	}
	return at == size;
}

const uint8_t *rw_options_find(const uint8_t *options, size_t options_size, uint16_t code,
			       uint16_t *size)
{
	for (size_t at = 0; at < options_size;) {
		const uint8_t *option = options + at;
		if (rw_read16(option) == code) {
			*size = rw_read16(option + 2);
			return option + RW_OPTION_HEAD_SIZE;
		}
		at += RW_OPTION_HEAD_SIZE + (size_t)rw_read16(option + 2);
	}
	return NULL;
}

const uint8_t *rw_message_option(const rw_message_t *message, uint16_t code, uint16_t *size)
{
	return rw_options_find(message->options, message->options_size, code, size);
}

static const char *take_opt(rw_message_t *message, const rw_cursor_t *cursor)
{
	const rw_record_t *opt = &cursor->record;
	if (message->has_edns) {
		return "more than one OPT record";
	}
	if (cursor->section != RW_ADDITIONAL || opt->owner[0] != 0) {
		return "misplaced OPT record";
	}
	if (!rw_options_check(opt->rdata, opt->size)) {
		return "EDNS option runs past its record";
	}
	message->has_edns = true;
	message->rcode |= (uint16_t)(opt->ttl >> 24 << 4);
	message->options = opt->rdata;
	message->options_size = opt->size;
	return NULL;
}

static const char *parse_records(rw_message_t *message)
{
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, message);
	const char *fault = NULL;
	while (fault == NULL && cursor_has_more(&cursor)) {
		fault = cursor_read(&cursor);
		if (fault == NULL && cursor.record.type == RW_TYPE_OPT) {
			fault = take_opt(message, &cursor);
		}
	}
	return fault;
}

static const char *parse_question(rw_message_t *message)
{
	uint16_t questions = rw_read16(message->wire + RW_QDCOUNT_AT);
	if (questions != 1) {
		return questions == 0 ? NULL : "more than one question";
	}
	const uint8_t *qname = message->wire + RW_HEADER_SIZE;
	size_t size = rw_name_check(qname, message->size - RW_HEADER_SIZE);
	if (size == 0 || RW_HEADER_SIZE + size + RW_QUESTION_FIXED_SIZE > message->size) {
		return "bad question";
	}
	rw_name_copy_lower(message->qname, qname);
	message->has_question = true;
	message->qtype = rw_read16(qname + size);
	message->qclass = rw_read16(qname + size + 2);
	message->records_at += size + RW_QUESTION_FIXED_SIZE;
	return NULL;
}

const char *rw_message_parse(rw_message_t *message, const uint8_t *wire, size_t size)
{
	*message = (rw_message_t){.wire = wire, .size = size, .records_at = RW_HEADER_SIZE};
	if (size < RW_HEADER_SIZE || size > RW_MESSAGE_MAX) {
		return size < RW_HEADER_SIZE ? "shorter than a header" : "longer than a message";
	}
	message->id = rw_read16(wire);
	message->flags = rw_read16(wire + RW_FLAGS_AT);
	message->rcode = message->flags & RW_FLAG_RCODE;
	for (size_t section = 0; section < RW_SECTIONS; section++) {
		message->counts[section] = rw_read16(wire + RW_ANCOUNT_AT + 2 * section);
	}
	const char *fault = parse_question(message);
	if (fault != NULL) {
		return fault;
	}
	fault = parse_records(message);
	if (fault != NULL && (message->flags & RW_FLAG_TC) != 0) {
		memset(message->counts, 0, sizeof(message->counts));
		return NULL;
	}
	return fault;
}
