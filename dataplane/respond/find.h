/* The places that may hold the answer to a slot's key, without asking the resolver. */
#pragma once

#include "responder.h"
#include "rootward/answer.h"

/* A hit in the last tenth of an entry's life renews it, for at most a ninth more queries. */
#define RW_REFRESH_SHARE 10

/* `packed` is valid until the thread's next quiescent state, or lies in `room`. */
typedef struct rw_found {
	const uint8_t *packed;
	uint32_t age;
	rw_counter_t *counter; /* of the queries answered from this place */
	uint8_t room[RW_SPECIAL_PACKED_MAX];
} rw_found_t;

/* For a query without RD whose answer is nowhere. */
extern const rw_denial_t rw_not_cached;

/* Our own names, which no policy overrides. */
bool rw_find_local(rw_responder_t *responder, const rw_slot_t *slot, rw_found_t *found);
/* The made-up answer to ANY, and the root table. */
bool rw_find_elsewhere(rw_responder_t *responder, const rw_slot_t *slot, rw_found_t *found);
void rw_find_refresh(rw_responder_t *responder, const rw_job_t *job, const rw_slot_t *slot,
		     const rw_item_t *item);

/* Without DO, ANY gets a made-up record. With it, the resolver finds a real one that can be
 * signed (RFC 8482 sections 4.1 and 4.2). */
static inline bool rw_wants_hinfo(const rw_query_t *query)
{
	return query->qtype == RW_TYPE_ANY && !query->dnssec_ok;
}

/* True in the last share of its life, rounded up to whole seconds, and ever after. So one test
 * tells an ordinary hit from both an expired entry and one that is due for a refresh. */
static inline bool rw_item_is_ending(const rw_item_t *item, uint32_t now)
{
	int64_t whole_seconds_left = (int64_t)item->expires - now - 1;
	return whole_seconds_left * RW_REFRESH_SHARE < item->expires - item->stored;
}

/* A fresh packed answer and its age, or NULL. */
RW_INLINE const uint8_t *rw_find_cached(rw_responder_t *responder, const rw_job_t *job,
					const rw_slot_t *slot, uint32_t now, uint32_t *age)
{
	rw_item_t item;
	if (rw_wants_hinfo(&slot->query) ||
	    !rw_cache_find_guessed(responder->tables->cache, &slot->key, slot->guess, &item)) {
		return NULL;
	}
	if (rw_unlikely(rw_item_is_ending(&item, now))) {
		if (now >= item.expires) {
			return NULL;
		}
		rw_find_refresh(responder, job, slot, &item);
	}
	/* The writer may have read the clock after this pass did. */
	*age = now > item.stored ? now - item.stored : 0;
	return item.value;
}
