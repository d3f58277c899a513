#include "rootward/respond.h"

#include <stdlib.h>

#include "gate.h"
#include "reply.h"
#include "rootward/answer.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/sampler.h"
#include "rootward/tap.h"
#include "ticket.h"

/* RFC 8482 section 4.2 leaves it open. An hour keeps caches behind us from asking again soon. */
#define ANY_TTL 3600

/* A hit in the last tenth of an entry's life renews it, for at most a ninth more queries. */
#define REFRESH_SHARE 10

/* An entry is fetched this many replies before its own, which take longer than memory does. */
#define ENTRIES_AHEAD 6

static const rw_denial_t prohibited = {RW_RCODE_REFUSED, RW_EDE_PROHIBITED, "client not allowed"};
static const rw_denial_t not_cached = {RW_RCODE_REFUSED, RW_EDE_NOT_AUTHORITATIVE,
				       "not cached, and RD is clear"};
static const rw_denial_t stub_needs_rd = {RW_RCODE_REFUSED, RW_EDE_NOT_AUTHORITATIVE,
					  "in a stub zone, and RD is clear"};
static const rw_denial_t stub_notified = {RW_RCODE_NOTAUTH, RW_EDE_NOT_AUTHORITATIVE,
					  "a stub zone takes no NOTIFY"};
static const rw_denial_t overloaded = {RW_RCODE_SERVFAIL, RW_EDE_OTHER, "resolver overloaded"};

/* What is known of the job with the same index in the latest burst. */
typedef struct slot {
	uint8_t qname[RW_QNAME_ROOM];
	rw_key_t key;
	rw_guess_t *guess;
	uint64_t account; /* with the rate limiter */
	rw_query_t query;
} __attribute__((aligned(RW_CACHE_LINE))) slot_t;

struct rw_responder {
	const rw_tables_t *tables;
	rw_end_t *front;
	rw_traffic_t *traffic;
	rw_arrival_t arrival; /* of the latest burst */
	rw_root_time_t now;   /* of the latest burst; the wall clock is 0 until a miss needs it */
	slot_t slots[RW_BURST_MAX];
	rw_gate_t gate;
};

rw_responder_t *rw_responder_new(const rw_tables_t *tables, rw_end_t *front, rw_traffic_t *traffic)
{
	rw_responder_t *responder = aligned_alloc(RW_CACHE_LINE, sizeof(*responder));
	if (responder != NULL) {
		*responder = (rw_responder_t){.tables = tables, .front = front, .traffic = traffic};
		responder->gate = (rw_gate_t){.tables = tables, .traffic = traffic};
	}
	return responder;
}

void rw_responder_free(rw_responder_t *responder)
{
	free(responder);
}

static bool is_query(const rw_job_t *job)
{
	return job->size >= RW_HEADER_SIZE &&
	       (rw_read16(job->message + RW_FLAGS_AT) & RW_FLAG_QR) == 0;
}

/* Counts a message that deserves no reply. Replying to a response could start a loop. */
static bool drop(rw_responder_t *responder, rw_job_t *job)
{
	if (rw_likely(is_query(job))) {
		return false;
	}
	bool is_short = job->size < RW_HEADER_SIZE;
	job->verdict = RW_VERDICT_DROP;
	rw_counter_add(&responder->traffic->drops[is_short ? RW_DROP_SHORT : RW_DROP_RESPONSE], 1);
	return true;
}

/* A stub zone is local configuration, and no public data (draft-zhang-dnsop-zb section 2). Returns
 * the denial that holds in place of the parser's. */
__attribute__((noinline)) static const rw_denial_t *
apply_stub_rules(const rw_responder_t *responder, const slot_t *slot, const rw_denial_t *denial)
{
	unsigned opcode = (slot->query.flags & RW_FLAG_OPCODE) >> __builtin_ctz(RW_FLAG_OPCODE);
	bool is_notify = opcode == RW_OPCODE_NOTIFY && slot->query.question_end > RW_HEADER_SIZE;
	if (denial != NULL && !(is_notify && denial->rcode == RW_RCODE_NOTIMP)) {
		return denial;
	}
	const rw_zones_t *zones = rw_rcu_load(&responder->tables->zones);
	const rw_zone_t *zone = zones != NULL ? rw_zones_match(zones, slot->qname) : NULL;
	if (zone == NULL || zone->kind != RW_ZONE_STUB) {
		return denial;
	}
	return is_notify ? &stub_notified : &stub_needs_rd;
}

/* False if the job has its verdict. The limit is there for sources that may be forged. */
static bool is_within_limit(rw_responder_t *responder, rw_limiter_t *limiter, rw_job_t *job,
			    const slot_t *slot, const rw_denial_t *denial)
{
	if (slot->query.is_proven) {
		return true;
	}
	rw_gate_t *gate = &responder->gate;
	rw_limit_t limit = rw_limiter_charge(limiter, &gate->meter, slot->account, gate->now_us);
	if (limit != RW_LIMIT_PASS) {
		rw_gate_turn_away(gate, job, &slot->query, limit, denial);
	}
	return limit == RW_LIMIT_PASS;
}

/* True if the query is to be looked up. Else the job has its verdict. */
RW_INLINE bool admit(rw_responder_t *responder, const rw_policy_t *policy, rw_limiter_t *limiter,
		     rw_transport_t transport, rw_job_t *job, slot_t *slot)
{
	if (drop(responder, job)) {
		return false;
	}
	rw_counter_add(&responder->traffic->queries[transport], 1);
	const rw_denial_t *denial =
		rw_query_parse(&slot->query, slot->qname, job->message, job->size, transport);
	if (slot->query.options_at != 0) {
		denial = rw_gate_check_cookie(&responder->gate, job, &slot->query, denial);
	}
	if (rw_unlikely(!rw_policy_allows(policy, &job->client))) {
		denial = &prohibited;
	}
	if (limiter != NULL && !is_within_limit(responder, limiter, job, slot, denial)) {
		return false;
	}
	if (rw_likely(denial == NULL && (slot->query.flags & RW_FLAG_RD) != 0)) {
		return true;
	}
	denial = apply_stub_rules(responder, slot, denial);
	if (denial != NULL) {
		rw_reply_deny(job, &slot->query, denial, responder->traffic);
	}
	return denial == NULL;
}

/* Without DO, ANY gets a made-up record. With it, the resolver finds a real one that can be
 * signed (RFC 8482 sections 4.1 and 4.2). */
static bool wants_hinfo(const rw_query_t *query)
{
	return query->qtype == RW_TYPE_ANY && !query->dnssec_ok;
}

/* True in the last share of its life, rounded up to whole seconds, and ever after. So one test
 * tells an ordinary hit from both an expired entry and one that is due for a refresh. */
static bool is_ending(const rw_item_t *item, uint32_t now)
{
	int64_t whole_seconds_left = (int64_t)item->expires - now - 1;
	return whole_seconds_left * REFRESH_SHARE < item->expires - item->stored;
}

/* Failures, bogus data and stale answers are cached to spare the servers, so they run their time.
 */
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
__attribute__((noinline)) static void refresh(rw_responder_t *responder, const rw_job_t *job,
					      const slot_t *slot, const rw_item_t *item,
					      uint32_t now)
{
	const rw_tables_t *tables = responder->tables;
	if ((slot->query.flags & RW_FLAG_RD) == 0 || now <= item->stored ||
	    !rw_policy_prefetches(rw_rcu_load(&tables->policy)) ||
	    !rw_cache_claim(tables->cache, item) || holds_off_retries(item->value)) {
		return;
	}
	rw_request_t request = {
		.qname = slot->qname,
		.qtype = slot->query.qtype,
		.client = job->client,
		.flags = RW_REQUEST_REFRESH,
	};
	rw_end_send_request(responder->front, &request);
}

static bool answer_from_cache(rw_responder_t *responder, rw_job_t *job, const slot_t *slot,
			      uint32_t now)
{
	rw_item_t item;
	if (wants_hinfo(&slot->query) ||
	    !rw_cache_find_guessed(responder->tables->cache, &slot->key, slot->guess, &item)) {
		return false;
	}
	if (rw_unlikely(is_ending(&item, now))) {
		if (now >= item.expires) {
			return false;
		}
		refresh(responder, job, slot, &item, now);
	}
	/* The writer may have read the clock after this pass did. */
	uint32_t age = now > item.stored ? now - item.stored : 0;
	rw_reply_answer(job, &slot->query, item.value, age, responder->traffic);
	return true;
}

static bool answer_special(rw_responder_t *responder, rw_job_t *job, const slot_t *slot)
{
	uint8_t packed[RW_SPECIAL_PACKED_MAX];
	if (rw_tables_special_answer(responder->tables, slot->qname, slot->query.qtype, packed) ==
	    0) {
		return false;
	}
	rw_reply_answer(job, &slot->query, packed, 0, responder->traffic);
	rw_write16(job->message + RW_FLAGS_AT, rw_read16(job->message + RW_FLAGS_AT) | RW_FLAG_AA);
	return true;
}

static bool answer_hinfo(rw_responder_t *responder, rw_job_t *job, const slot_t *slot)
{
	if (!wants_hinfo(&slot->query)) {
		return false;
	}
	/* The literal's NUL is the second string, which is empty. */
	static const uint8_t rdata[] = "\7RFC8482";
	rw_record_t hinfo = {slot->qname, rdata, ANY_TTL, RW_TYPE_HINFO, sizeof(rdata)};
	rw_answer_t answer = {
		.qname = slot->qname, .qtype = RW_TYPE_ANY, .answer = &hinfo, .answer_count = 1};
	uint8_t packed[RW_UDP_CLASSIC];
	rw_answer_pack(&answer, packed, sizeof(packed));
	rw_reply_answer(job, &slot->query, packed, 0, responder->traffic);
	return true;
}

/* A configured zone outranks the root, even one that is the root. */
static bool answer_from_root(rw_responder_t *responder, rw_job_t *job, const slot_t *slot)
{
	const rw_root_table_t *root = rw_rcu_load(&responder->tables->root);
	if (root == NULL) {
		return false;
	}
	if (responder->now.wall == 0) {
		responder->now.wall = rw_clock_wall();
	}
	const rw_root_question_t question = {slot->qname, slot->query.qtype, slot->query.dnssec_ok,
					     responder->now};
	uint32_t age = 0;
	const uint8_t *packed = rw_root_table_answer(root, &question, &age);
	if (packed == NULL ||
	    rw_zones_match(rw_rcu_load(&responder->tables->zones), slot->qname) != NULL) {
		return false;
	}
	rw_reply_answer(job, &slot->query, packed, age, responder->traffic);
	return true;
}

/* Out of line, so that its buffers and registers cost a hit nothing. */
__attribute__((noinline)) static void answer_uncached(rw_responder_t *responder, rw_job_t *job,
						      const slot_t *slot)
{
	if (answer_special(responder, job, slot) || answer_hinfo(responder, job, slot)) {
		rw_counter_add(&responder->traffic->local, 1);
	} else if (answer_from_root(responder, job, slot)) {
		rw_counter_add(&responder->traffic->local_root, 1);
	} else if ((slot->query.flags & RW_FLAG_RD) == 0) {
		rw_reply_deny(job, &slot->query, &not_cached, responder->traffic);
	} else {
		job->verdict = RW_VERDICT_MISS;
		rw_counter_add(&responder->traffic->misses, 1);
	}
}

static void make_key(const rw_cache_t *cache, slot_t *slot)
{
	size_t name_size = slot->query.question_end - RW_HEADER_SIZE - RW_QUESTION_FIXED_SIZE;
	slot->key = rw_key_make(RW_KIND_ANSWER, slot->qname, name_size, slot->query.qtype);
	rw_cache_prefetch_bucket(cache, slot->key.hash);
}

/* The jobs of a burst that are still to be answered. */
typedef struct pending {
	size_t count;
	struct {
		rw_job_t *job;
		slot_t *slot;
	} each[RW_BURST_MAX];
} pending_t;

__attribute__((noinline)) static void sample_all(rw_sampler_t *sampler, const pending_t *pending)
{
	for (size_t i = 0; i < pending->count; i++) {
		rw_sampler_offer(sampler, pending->each[i].slot->qname,
				 &pending->each[i].job->client);
	}
}

RW_INLINE void admit_all(rw_responder_t *responder, rw_limiter_t *limiter, rw_transport_t transport,
			 rw_job_t *jobs, size_t count, pending_t *pending)
{
	const rw_policy_t *policy = rw_rcu_load(&responder->tables->policy);
	const rw_cache_t *cache = responder->tables->cache;
	size_t admitted = 0;
	slot_t *slot = responder->slots;
	for (rw_job_t *job = jobs; job < jobs + count; job++, slot++) {
		if (rw_likely(admit(responder, policy, limiter, transport, job, slot))) {
			make_key(cache, slot);
			pending->each[admitted].job = job;
			pending->each[admitted++].slot = slot;
		}
	}
	pending->count = admitted;
}

/* A copy of the loop, so that the other has no trace of the limiter. */
__attribute__((noinline)) static void admit_all_limited(rw_responder_t *responder,
							rw_limiter_t *limiter, rw_job_t *jobs,
							size_t count, pending_t *pending)
{
	for (size_t i = 0; i < count; i++) {
		responder->slots[i].account = rw_limiter_account(limiter, &jobs[i].client);
	}
	admit_all(responder, limiter, RW_TRANSPORT_UDP, jobs, count, pending);
}

static void answer_all(rw_responder_t *responder, const pending_t *pending, uint32_t now)
{
	const rw_cache_t *cache = responder->tables->cache;
	rw_counter_t *types = responder->traffic->types;
	size_t hits = 0;
	for (size_t i = 0; i < pending->count + ENTRIES_AHEAD; i++) {
		if (i < pending->count) {
			slot_t *ahead = pending->each[i].slot;
			ahead->guess = rw_cache_prefetch_entry(cache, ahead->key.hash);
		}
		if (i < ENTRIES_AHEAD) {
			continue;
		}
		rw_job_t *job = pending->each[i - ENTRIES_AHEAD].job;
		const slot_t *slot = pending->each[i - ENTRIES_AHEAD].slot;
		rw_counter_add(&types[RW_MIN(slot->query.qtype, RW_TYPES_COUNTED - 1)], 1);
		if (rw_likely(answer_from_cache(responder, job, slot, now))) {
			hits++;
		} else {
			answer_uncached(responder, job, slot);
		}
	}
	rw_counter_add(&responder->traffic->hits, hits);
}

/* Copies the jobs' replies for dnstap or, with a `reply_us` of 0, their queries. */
__attribute__((noinline)) static void tap_jobs(rw_tap_t *tap, const rw_arrival_t *arrival,
					       const rw_job_t *jobs, size_t count,
					       uint64_t reply_us)
{
	rw_tap_note_t note = {
		.query_us = arrival->at_us,
		.reply_us = reply_us,
		.peer = RW_TAP_CLIENT,
		.transport = arrival->transport,
	};
	for (const rw_job_t *job = jobs; job < jobs + count; job++) {
		if (reply_us == 0 ? is_query(job) : job->verdict == RW_VERDICT_REPLY) {
			note.asker = job->client;
			note.size = (uint16_t)job->size;
			rw_tap_copy(tap, &note, job->message);
		}
	}
	rw_tap_flush(tap);
}

/* For a reply that is written apart from its burst. */
static void tap_reply(const rw_responder_t *responder, const rw_arrival_t *arrival,
		      const rw_job_t *job, uint64_t now_us)
{
	if (responder->traffic->tap != NULL) {
		tap_jobs(responder->traffic->tap, arrival, job, 1, now_us);
	}
}

/* A feature that may be off belongs here, as a stage of its own behind one test for the burst. */
void rw_responder_answer(rw_responder_t *responder, rw_transport_t transport, rw_job_t *jobs,
			 size_t count, uint64_t now_us)
{
	uint32_t now = rw_clock_seconds(now_us);
	responder->now = (rw_root_time_t){.monotonic = now};
	responder->arrival = (rw_arrival_t){now_us, transport};
	rw_tap_t *tap = responder->traffic->tap;
	if (rw_unlikely(tap != NULL)) {
		tap_jobs(tap, &responder->arrival, jobs, count, 0);
	}
	pending_t pending;
	responder->gate.now_us = now_us;
	rw_limiter_t *limiter = rw_rcu_load(&responder->tables->limiter);
	if (limiter != NULL && transport == RW_TRANSPORT_UDP) {
		admit_all_limited(responder, limiter, jobs, count, &pending);
	} else {
		admit_all(responder, NULL, transport, jobs, count, &pending);
	}
	rw_sampler_t *sampler = rw_rcu_load(&responder->traffic->sampler);
	if (rw_unlikely(sampler != NULL)) {
		sample_all(sampler, &pending);
	}
	answer_all(responder, &pending, now);
	if (rw_unlikely(tap != NULL)) {
		tap_jobs(tap, &responder->arrival, jobs, count, now_us);
	}
}

bool rw_responder_defer(rw_responder_t *responder, rw_job_t *jobs, size_t index, const void *route,
			size_t route_size)
{
	rw_job_t *job = &jobs[index];
	const slot_t *slot = &responder->slots[index];
	uint8_t ticket[RW_TICKET_MAX];
	rw_request_t request = {
		.qname = slot->qname,
		.qtype = slot->query.qtype,
		.client = job->client,
		.ticket = ticket,
		.ticket_size = (uint16_t)rw_ticket_write(ticket, job, &slot->query,
							 &responder->arrival, route, route_size),
	};
	if (rw_end_send_request(responder->front, &request)) {
		return true;
	}
	rw_counter_add(&responder->traffic->ring_full, 1);
	rw_reply_deny(job, &slot->query, &overloaded, responder->traffic);
	tap_reply(responder, &responder->arrival, job, responder->arrival.at_us);
	return false;
}

bool rw_responder_resume(rw_responder_t *responder, rw_job_t *job, uint8_t route[RW_ROUTE_MAX],
			 uint64_t now_us)
{
	rw_outcome_t outcome;
	if (!rw_end_next_outcome(responder->front, &outcome)) {
		return false;
	}
	rw_query_t query;
	rw_arrival_t arrival;
	rw_ticket_read(outcome.ticket, outcome.ticket_size, job, &query, &arrival, route);
	if (outcome.packed_size == 0) {
		rw_reply_deny(job, &query, &overloaded, responder->traffic);
	} else {
		rw_reply_answer(job, &query, outcome.packed, outcome.age, responder->traffic);
	}
	rw_histogram_add_span(&responder->traffic->miss_times, arrival.at_us, now_us);
	tap_reply(responder, &arrival, job, now_us);
	return true;
}
