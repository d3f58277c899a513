#include "rootward/respond.h"

#include <stdlib.h>

#include "course.h"
#include "find.h"
#include "reply.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/sampler.h"
#include "rootward/tap.h"
#include "synthesis.h"

/* An entry is fetched this many replies before its own, which take longer than memory does. */
#define ENTRIES_AHEAD 6

static const rw_denial_t prohibited = {RW_RCODE_REFUSED, RW_EDE_PROHIBITED, "client not allowed"};
static const rw_denial_t stub_needs_rd = {RW_RCODE_REFUSED, RW_EDE_NOT_AUTHORITATIVE,
					  "in a stub zone, and RD is clear"};
static const rw_denial_t stub_notified = {RW_RCODE_NOTAUTH, RW_EDE_NOT_AUTHORITATIVE,
					  "a stub zone takes no NOTIFY"};
static const rw_denial_t overloaded = {RW_RCODE_SERVFAIL, RW_EDE_OTHER, "resolver overloaded"};

_Static_assert(RW_TICKET_PLAIN_MAX + RW_COURSE_NOTES_MAX <= RW_TICKET_MAX, "any ticket must fit");

rw_responder_t *rw_responder_new(const rw_tables_t *tables, rw_end_t *front, rw_traffic_t *traffic)
{
	rw_responder_t *responder = aligned_alloc(RW_CACHE_LINE, sizeof(*responder));
	if (responder == NULL) {
		return NULL;
	}
	*responder = (rw_responder_t){.tables = tables, .front = front, .traffic = traffic};
	responder->gate = (rw_gate_t){.tables = tables, .traffic = traffic};
	responder->workshop = calloc(1, sizeof(*responder->workshop));
	if (responder->workshop == NULL) {
		rw_responder_free(responder);
		return NULL;
	}
	return responder;
}

void rw_responder_free(rw_responder_t *responder)
{
	if (responder != NULL) {
		free(responder->workshop);
		free(responder);
	}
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
apply_stub_rules(const rw_responder_t *responder, const rw_slot_t *slot, const rw_denial_t *denial)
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
			    const rw_slot_t *slot, const rw_denial_t *denial)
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
		     rw_transport_t transport, rw_job_t *job, rw_slot_t *slot)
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

/* Whether an answer is more than a copy, to a question that no rule matches. */
RW_INLINE bool needs_course(const rw_rpz_t *rpz, const uint8_t *packed)
{
	return rpz != NULL && rw_rpz_may_match_answer(rpz, packed);
}

__attribute__((noinline)) static void take_course(rw_responder_t *responder, rw_job_t *job,
						  rw_slot_t *slot, const uint8_t *packed,
						  uint32_t age)
{
	rw_course_t *course = rw_course_begin(responder, job, slot, responder->arrival.transport);
	course->progress.is_counted = true;
	rw_course_take(course, packed, age);
}

RW_INLINE void deliver(rw_responder_t *responder, const rw_rpz_t *rpz, rw_job_t *job,
		       rw_slot_t *slot, const uint8_t *packed, uint32_t age)
{
	if (rw_unlikely(needs_course(rpz, packed))) {
		take_course(responder, job, slot, packed, age);
	} else {
		rw_reply_answer(job, &slot->query, packed, age, responder->traffic);
	}
}

/* Out of line, so that its buffers and registers cost a hit nothing. */
__attribute__((noinline)) static void
answer_uncached(rw_responder_t *responder, const rw_rpz_t *rpz, rw_job_t *job, rw_slot_t *slot)
{
	rw_found_t found;
	if (rw_find_local(responder, slot, &found)) {
		rw_counter_add(found.counter, 1);
		rw_reply_answer(job, &slot->query, found.packed, found.age, responder->traffic);
		rw_reply_claim_authority(job);
	} else if (rw_find_elsewhere(responder, slot, &found)) {
		rw_counter_add(found.counter, 1);
		deliver(responder, rpz, job, slot, found.packed, found.age);
	} else if ((slot->query.flags & RW_FLAG_RD) == 0) {
		rw_reply_deny(job, &slot->query, &rw_not_cached, responder->traffic);
	} else {
		job->verdict = RW_VERDICT_MISS;
		slot->course = NULL;
		rw_counter_add(&responder->traffic->misses, 1);
	}
}

static void make_key(const rw_cache_t *cache, rw_slot_t *slot)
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
		rw_slot_t *slot;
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
	rw_slot_t *slot = responder->slots;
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

static void count_type(rw_traffic_t *traffic, const rw_slot_t *slot)
{
	rw_counter_add(&traffic->types[RW_MIN(slot->query.qtype, RW_TYPES_COUNTED - 1)], 1);
}

RW_INLINE void answer_all(rw_responder_t *responder, const rw_rpz_t *rpz, const pending_t *pending,
			  uint32_t now)
{
	const rw_cache_t *cache = responder->tables->cache;
	rw_traffic_t *traffic = responder->traffic;
	size_t hits = 0;
	for (size_t i = 0; i < pending->count + ENTRIES_AHEAD; i++) {
		if (i < pending->count) {
			rw_slot_t *ahead = pending->each[i].slot;
			ahead->guess = rw_cache_prefetch_entry(cache, ahead->key.hash);
		}
		if (i < ENTRIES_AHEAD) {
			continue;
		}
		rw_job_t *job = pending->each[i - ENTRIES_AHEAD].job;
		rw_slot_t *slot = pending->each[i - ENTRIES_AHEAD].slot;
		count_type(traffic, slot);
		uint32_t age = 0;
		const uint8_t *packed = rw_find_cached(responder, job, slot, now, &age);
		if (rw_likely(packed != NULL)) {
			hits++;
			deliver(responder, rpz, job, slot, packed, age);
		} else {
			answer_uncached(responder, rpz, job, slot);
		}
	}
	rw_counter_add(&traffic->hits, hits);
}

/* Takes a job off the list, which moves the last one to its place, and gives it its verdict. */
static void divert(rw_responder_t *responder, pending_t *pending, size_t index)
{
	rw_slot_t *slot = pending->each[index].slot;
	count_type(responder->traffic, slot);
	rw_course_pursue(rw_course_begin(responder, pending->each[index].job, slot,
					 responder->arrival.transport));
	pending->each[index] = pending->each[--pending->count];
}

/* The jobs that local data or DNS64 has a say in. Either table may be NULL. */
__attribute__((noinline)) static void divert_own(rw_responder_t *responder,
						 const rw_local_data_t *data,
						 const rw_dns64_t *dns64, pending_t *pending)
{
	for (size_t i = pending->count; i-- > 0;) {
		const rw_slot_t *slot = pending->each[i].slot;
		if ((data != NULL &&
		     rw_local_data_answer(data, slot->qname, slot->query.qtype) != NULL) ||
		    (dns64 != NULL && rw_synthesis_concerns(dns64, pending->each[i].job, slot))) {
			divert(responder, pending, i);
		}
	}
}

/* A bit for each pending job whose name or client may match a rule. */
static uint32_t screen_all(const rw_rpz_t *rpz, const pending_t *pending)
{
	const rw_key_t *keys[RW_BURST_MAX];
	for (size_t i = 0; i < pending->count; i++) {
		keys[i] = &pending->each[i].slot->key;
	}
	uint32_t suspects = rw_rpz_screen(rpz, keys, pending->count);
	size_t clients = rw_rpz_has_client_rules(rpz) ? pending->count : 0;
	for (size_t i = 0; i < clients; i++) {
		rw_rpz_match_t match = {0};
		rw_rpz_match_client(rpz, &pending->each[i].job->client, &match);
		suspects |= (uint32_t)(match.member != NULL) << i;
	}
	return suspects;
}

/* A copy of the loop, so that the other has no trace of the policy zones. */
__attribute__((noinline, nonnull)) static void
answer_all_policed(rw_responder_t *responder, const rw_rpz_t *rpz, pending_t *pending, uint32_t now)
{
	for (uint32_t suspects = screen_all(rpz, pending); suspects != 0;) {
		int last = 31 - __builtin_clz(suspects);
		suspects ^= UINT32_C(1) << last;
		divert(responder, pending, last);
	}
	answer_all(responder, rpz, pending, now);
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
	const rw_local_data_t *data = rw_rcu_load(&responder->tables->local_data);
	const rw_dns64_t *dns64 = rw_rcu_load(&responder->tables->dns64);
	if (rw_unlikely(data != NULL || dns64 != NULL)) {
		divert_own(responder, data, dns64, &pending);
	}
	const rw_rpz_t *rpz = rw_rcu_load(&responder->tables->rpz);
	if (rpz != NULL) {
		answer_all_policed(responder, rpz, &pending, now);
	} else {
		answer_all(responder, NULL, &pending, now);
	}
	if (rw_unlikely(tap != NULL)) {
		tap_jobs(tap, &responder->arrival, jobs, count, now_us);
	}
}

/* `ticket` holds its plain part. False if the ring is full: the job is then a SERVFAIL. */
static bool hand_off(rw_responder_t *responder, rw_job_t *job, const rw_slot_t *slot,
		     uint8_t ticket[RW_TICKET_MAX], size_t size)
{
	size += slot->course != NULL ? rw_course_save(slot->course, ticket + size) : 0;
	rw_request_t request = {
		.qname = slot->key.name,
		.qtype = slot->key.type,
		.client = job->client,
		.ticket = ticket,
		.ticket_size = (uint16_t)size,
	};
	if (rw_end_send_request(responder->front, &request)) {
		return true;
	}
	rw_counter_add(&responder->traffic->ring_full, 1);
	rw_reply_deny(job, &slot->query, &overloaded, responder->traffic);
	return false;
}

bool rw_responder_defer(rw_responder_t *responder, rw_job_t *jobs, size_t index, const void *route,
			size_t route_size)
{
	rw_job_t *job = &jobs[index];
	const rw_slot_t *slot = &responder->slots[index];
	uint8_t ticket[RW_TICKET_MAX];
	size_t size =
		rw_ticket_write(ticket, job, &slot->query, &responder->arrival, route, route_size);
	if (hand_off(responder, job, slot, ticket, size)) {
		return true;
	}
	tap_reply(responder, &responder->arrival, job, responder->arrival.at_us);
	return false;
}

/* The policy of this moment applies, even to a miss that left before there was one. False if the
 * job has been handed off again. */
static bool resume_course(rw_course_t *course, const rw_outcome_t *outcome, size_t plain_size)
{
	rw_name_copy_lower(course->slot->qname, course->job->message + RW_HEADER_SIZE);
	course->progress.is_counted = true;
	if (outcome->ticket_size > plain_size) {
		rw_course_restore(course, outcome->ticket + plain_size);
	}
	if (outcome->packed_size == 0) {
		rw_course_fail(course, &overloaded);
	} else {
		rw_course_take(course, outcome->packed, outcome->age);
	}
	if (course->job->verdict != RW_VERDICT_MISS) {
		return true;
	}
	uint8_t ticket[RW_TICKET_MAX];
	memcpy(ticket, outcome->ticket, plain_size);
	return !hand_off(course->responder, course->job, course->slot, ticket, plain_size);
}

static bool resume_one(rw_responder_t *responder, const rw_outcome_t *outcome, rw_job_t *job,
		       uint8_t route[RW_ROUTE_MAX], uint64_t now_us)
{
	rw_slot_t *slot = &responder->slots[RW_BURST_MAX];
	rw_arrival_t arrival;
	size_t plain_size = rw_ticket_read(outcome->ticket, job, &slot->query, &arrival, route);
	if (outcome->ticket_size > plain_size || rw_rcu_load(&responder->tables->rpz) != NULL) {
		responder->now = (rw_root_time_t){.monotonic = rw_clock_seconds(now_us)};
		rw_course_t *course = rw_course_begin(responder, job, slot, arrival.transport);
		if (!resume_course(course, outcome, plain_size)) {
			return false;
		}
	} else if (outcome->packed_size == 0) {
		rw_reply_deny(job, &slot->query, &overloaded, responder->traffic);
	} else {
		rw_reply_answer(job, &slot->query, outcome->packed, outcome->age,
				responder->traffic);
	}
	rw_histogram_add_span(&responder->traffic->miss_times, arrival.at_us, now_us);
	tap_reply(responder, &arrival, job, now_us);
	return true;
}

/* The loop ends, as what it hands off again leaves only at the next flush. */
bool rw_responder_resume(rw_responder_t *responder, rw_job_t *job, uint8_t route[RW_ROUTE_MAX],
			 uint64_t now_us)
{
	rw_outcome_t outcome;
	while (rw_end_next_outcome(responder->front, &outcome)) {
		if (resume_one(responder, &outcome, job, route, now_us)) {
			return true;
		}
	}
	return false;
}
