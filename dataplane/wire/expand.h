/* Undoes name compression in untrusted bytes. */
#pragma once

#include "rootward/message.h"

#define RW_POINTER_MARK 0xc000
#define RW_POINTER_MAX 0x3fff

/* The bytes from `at` up to `end` of a message that starts at `wire`. */
typedef struct rw_span {
	const uint8_t *wire;
	size_t at;
	size_t end;
} rw_span_t;

/* Takes a name off the span, and keeps its case. Returns its full size, or 0 if it is bad. */
size_t rw_name_expand(rw_span_t *span, uint8_t name[RW_NAME_MAX]);

/* Checks the RDATA that fills the span, and points `record` at it: in the message if it holds no
 * compression, else in `buffer`. The record's type is set already. */
bool rw_rdata_expand(rw_span_t span, rw_record_t *record, uint8_t buffer[RW_EXPANDED_RDATA_MAX]);
