/* The memory behind spans.h: for each zone, signed RRsets ordered by type and then by owner. NSEC3
 * owners sort as their hashes do, so one order serves both kinds of chain. */
#pragma once

#include "rootward/spans.h"
#include "treap.h"

#include <sys/queue.h>

typedef struct rw_span_zone rw_span_zone_t;

/* One allocation, with all that its records point to. */
typedef struct rw_held_set {
	rw_treap_node_t node;
	TAILQ_ENTRY(rw_held_set) by_use;
	size_t bytes;
	uint32_t expires;
	uint32_t count;
	rw_record_t records[]; /* the RRset, then its RRSIGs */
} rw_held_set_t;

/* A zone stays valid until it is dropped, or rw_span_store_trim runs. */
rw_span_zone_t *rw_span_zone_find(const rw_spans_t *spans, const uint8_t *name);
/* The deepest zone at or above `name`, and at or beneath `floor`. */
rw_span_zone_t *rw_span_zone_enclosing(const rw_spans_t *spans, const uint8_t *name,
				       const uint8_t *floor);
/* Finds or adds the zone. NULL without memory. */
rw_span_zone_t *rw_span_zone_open(rw_spans_t *spans, const uint8_t *name);
const uint8_t *rw_span_zone_name(const rw_span_zone_t *zone);
/* Ends a change to the zone: evicts until the bounds hold, and drops zones that are empty. */
void rw_span_store_trim(rw_span_zone_t *zone);

/* Copies the set under `owner`, in place of any that was there. A set that is too large or has no
 * time to live only removes the old one. */
void rw_held_put(rw_span_zone_t *zone, const uint8_t *owner, const rw_rrset_t *set,
		 uint32_t ttl_max, uint32_t now);
void rw_held_drop(rw_span_zone_t *zone, rw_held_set_t *held);
/* Puts off the eviction of the set and its zone. */
void rw_held_touch(rw_span_zone_t *zone, rw_held_set_t *held);

/* These keep to one type, and return expired sets too. NULL if there is none. */
rw_held_set_t *rw_held_find(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner);
rw_held_set_t *rw_held_first(const rw_span_zone_t *zone, uint16_t type);
/* The nearest at or before `owner`, and at or after it. Both wrap around, as a chain does. */
rw_held_set_t *rw_held_before(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner);
rw_held_set_t *rw_held_after(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner);

static inline uint32_t rw_held_ttl(const rw_held_set_t *held, uint32_t now)
{
	int32_t left = (int32_t)(held->expires - now);
	return left > 0 ? (uint32_t)left : 0;
}
