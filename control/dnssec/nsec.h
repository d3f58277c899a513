/* What one NSEC record says (RFC 4034 section 4). */
#pragma once

#include "bitmap.h"
#include "rootward/message.h"

/* It borrows from its record. */
typedef struct rw_nsec {
	const uint8_t *owner;
	rw_bitmap_t types;
	uint8_t next[RW_NAME_MAX]; /* in lower case */
} rw_nsec_t;

/* False unless the record is a well-formed NSEC with both names within `zone`. */
bool rw_nsec_read(rw_nsec_t *nsec, const rw_record_t *record, const uint8_t *zone);
/* Whether `name` lies strictly between the two names. */
bool rw_nsec_spans(const rw_nsec_t *nsec, const uint8_t *name);
/* The longest suffix of `name` that the record shows to exist: `name` itself if it is the owner or
 * an empty non-terminal. NULL if the record says nothing of it. */
const uint8_t *rw_nsec_encloser(const rw_nsec_t *nsec, const uint8_t *name);

/* Writes and returns the wildcard beneath `encloser`, which is a proper suffix of some name. */
const uint8_t *rw_wildcard_of(uint8_t wildcard[RW_NAME_MAX], const uint8_t *encloser);
