/* Takes packed answers apart, and puts new ones together, in memory set aside beforehand. */
#pragma once

#include "rootward/answer.h"

#define RW_SKETCH_RECORDS_MAX 4096 /* as many addresses as fit a message */

typedef struct rw_reading {
	rw_message_t message;
	rw_cursor_t cursor;
	uint8_t wire[RW_MESSAGE_MAX];
} rw_reading_t;

/* Copies the answer, with its TTLs `age` lower. The cursor then gives, in each section,
 * the plain records in their order before the DNSSEC ones. */
rw_cursor_t *rw_reading_open(rw_reading_t *reading, const uint8_t *packed, const uint8_t *qname,
			     uint16_t qtype, uint32_t age);

/* The caller sets the rcode, security and EDE in `answer`. */
typedef struct rw_sketch {
	rw_answer_t answer;
	bool overflowed;
	size_t used;
	char reason[RW_REASON_MAX + 1];
	rw_record_t records[RW_SKETCH_RECORDS_MAX];
	uint8_t bytes[2 * RW_MESSAGE_MAX];
} rw_sketch_t;

/* Borrows the name. */
void rw_sketch_begin(rw_sketch_t *sketch, const uint8_t *qname, uint16_t qtype);
/* Copies the record, unless it is an RRSIG, NSEC or NSEC3: a changed answer proves nothing. All of
 * the answer section comes first. */
void rw_sketch_add(rw_sketch_t *sketch, rw_section_t section, const rw_record_t *record);
/* Takes over the EDE of a packed answer, if it has one. */
void rw_sketch_keep_reason(rw_sketch_t *sketch, const uint8_t *packed);
/* Returns the size. If the sketch does not fit, that is 0 and a SERVFAIL is packed in its place. */
size_t rw_sketch_pack(const rw_sketch_t *sketch, uint8_t *packed, size_t capacity);
