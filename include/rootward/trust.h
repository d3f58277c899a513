/* Where chains of trust start, and where they are not wanted. Immutable once made; any thread may
 * read. */
#pragma once

#include "rootward/layer.h"
#include "rootward/records.h"

RW_LAYER(RW_LAYER_DNSSEC);

typedef struct rw_anchor {
	const uint8_t *zone;
	bool is_negative;     /* RFC 7646: nothing is validated, down to the next anchor */
	rw_records_t records; /* DS and DNSKEY */
} rw_anchor_t;

typedef struct rw_trust rw_trust_t;

/* Copies the records, of any owners and in any order, and the names of the negative anchors, which
 * win over records of the same name. NULL without memory. */
rw_trust_t *rw_trust_new(const rw_records_t *records, const uint8_t *const *negative,
			 size_t negative_count);
void rw_trust_free(rw_trust_t *trust);
/* The closest anchor at or above `name`, or NULL. It belongs to the table. */
const rw_anchor_t *rw_trust_match(const rw_trust_t *trust, const uint8_t *name);
