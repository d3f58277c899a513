#include "find.h"

#include "rootward/clock.h"
#include "rootward/rcu.h"

/* RFC 8482 section 4.2 leaves it open. An hour keeps caches behind us from asking again soon. */
#define ANY_TTL 3600

const rw_denial_t rw_not_cached = {RW_RCODE_REFUSED, RW_EDE_NOT_AUTHORITATIVE,
				   "not cached, and RD is clear"};

/* Failures, bogus data and stale answers are cached to spare servers, so they run their time. */
static bool holds_off_retries(const uint8_t *packed)
{
	char text[RW_REASON_MAX + 1];
	uint16_t ede = 0;
	return rw_packed_rcode(packed) == RW_RCODE_SERVFAIL ||
	       rw_packed_security(packed) == RW_BOGUS ||
	       (rw_packed_reason(packed, &ede, text) &&
		(ede == RW_EDE_STALE || ede == RW_EDE_STALE_NXDOMAIN));
}

/* Asks once per entry. A refresh in the second in which it was stored would add no time. If the
 * ring is full, the entry just expires. */
void rw_find_refresh(rw_responder_t *responder, const rw_job_t *job, const rw_slot_t *slot,
		     const rw_item_t *item)
{
	const rw_tables_t *tables = responder->tables;
	if ((slot->query.flags & RW_FLAG_RD) == 0 || responder->now.monotonic <= item->stored ||
	    !rw_policy_prefetches(rw_rcu_load(&tables->policy)) ||
	    !rw_cache_claim(tables->cache, item) || holds_off_retries(item->value)) {
		return;
	}
	rw_request_t request = {
		.qname = slot->key.name,
		.qtype = slot->key.type,
		.client = job->client,
		.flags = RW_REQUEST_REFRESH,
	};
	rw_end_send_request(responder->front, &request);
}

bool rw_find_local(rw_responder_t *responder, const rw_slot_t *slot, rw_found_t *found)
{
	found->packed = found->room;
	found->age = 0;
	found->counter = &responder->traffic->local;
	return rw_tables_special_answer(responder->tables, slot->key.name, slot->key.type,
					found->room) != 0;
}

static void make_hinfo(rw_responder_t *responder, const uint8_t *name, rw_found_t *found)
{
	/* The literal's NUL is the second string, which is empty. */
	static const uint8_t rdata[] = "\7RFC8482";
	rw_record_t hinfo = {name, rdata, ANY_TTL, RW_TYPE_HINFO, sizeof(rdata)};
	rw_answer_t answer = {
		.qname = name, .qtype = RW_TYPE_ANY, .answer = &hinfo, .answer_count = 1};
	rw_answer_pack(&answer, found->room, sizeof(found->room));
	found->packed = found->room;
	found->counter = &responder->traffic->local;
}

/* A configured zone outranks the root, even one that is the root. */
static bool find_in_root(rw_responder_t *responder, const rw_slot_t *slot, rw_found_t *found)
{
	const rw_root_table_t *root = rw_rcu_load(&responder->tables->root);
	if (root == NULL) {
		return false;
	}
	if (responder->now.wall == 0) {
		responder->now.wall = rw_clock_wall();
	}
	const rw_root_question_t question = {slot->key.name, slot->key.type, slot->query.dnssec_ok,
					     responder->now};
	found->packed = rw_root_table_answer(root, &question, &found->age);
	found->counter = &responder->traffic->local_root;
	return found->packed != NULL &&
	       rw_zones_match(rw_rcu_load(&responder->tables->zones), slot->key.name) == NULL;
}

bool rw_find_elsewhere(rw_responder_t *responder, const rw_slot_t *slot, rw_found_t *found)
{
	found->age = 0;
	if (!rw_wants_hinfo(&slot->query)) {
		return find_in_root(responder, slot, found);
	}
	make_hinfo(responder, slot->key.name, found);
	return true;
}
