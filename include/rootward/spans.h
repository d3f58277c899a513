/* Validated NSEC and NSEC3 spans, kept in order so that they answer for other names (RFC 8198). A
 * store of fixed size that forgets. It belongs to one thread. */
#pragma once

#include "rootward/denial.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_DNSSEC);

typedef struct rw_spans rw_spans_t;

/* Holds at most `bytes`. NULL without memory. */
rw_spans_t *rw_spans_new(size_t bytes);
void rw_spans_free(rw_spans_t *spans);

/* Copies from the secure authority section of a reply from `zone`: its SOA, NSEC and NSEC3 sets,
 * each followed by its RRSIGs. */
void rw_spans_learn(rw_spans_t *spans, const uint8_t *zone, const rw_records_t *authority,
		    uint32_t now);
/* Copies a secure RRset that was expanded from the wildcard beneath its last `labels` labels. */
void rw_spans_learn_wildcard(rw_spans_t *spans, const uint8_t *zone, const rw_rrset_t *set,
			     unsigned labels, uint32_t now);

typedef struct rw_span_query {
	const uint8_t *qname;
	uint16_t qtype;
	const uint8_t *floor; /* only zones at or beneath this name may answer */
	uint32_t now;
} rw_span_query_t;

/* Secure, with the TTLs that are left, and with no more records than the proof needs. */
typedef struct rw_synthesis {
	uint8_t rcode;
	rw_records_t answer; /* a wildcard's records of the type asked, or none */
	rw_records_t authority;
} rw_synthesis_t;

/* Copies into `arena`. False if the spans do not settle the question. */
bool rw_spans_answer(rw_spans_t *spans, const rw_span_query_t *query, rw_arena_t *arena,
		     rw_synthesis_t *synthesis);
/* Drops every zone for which `matches` returns true. */
void rw_spans_forget(rw_spans_t *spans, bool (*matches)(void *context, const uint8_t *zone),
		     void *context);
