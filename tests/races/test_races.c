/* The answering function on two threads, against two that resolve and evict, one that flushes and
 * one that reloads. ThreadSanitizer judges, and every reply is checked. The threads share nothing
 * but the code under test and relaxed counters, so the test adds no order that hides a race. */
#include "unit.h"

#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "dataplane/respond/queries.h"
#include "rootward/answer.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/respond.h"
#include "swaps.h"

enum {
	PAIRS = 2,
	CACHE_SIZE = 512 << 10,
	POPULAR = 200,
	DIGITS = 8,
	ADDRESSES_MAX = 24,
	TTL = 10,
	BURSTS_A_SECOND = 16, /* of the test's own clock, so that entries age and are refreshed */
	IN_FLIGHT_MAX = 4 * RW_BURST_MAX,
	NAP_US = 2000,
};

/* The test runs until each has happened so often, however the threads are scheduled. */
typedef enum event { HIT, RESUMED, FROM_ROOT, REFRESH, EVICTION, FLUSHED, RELOAD, EVENTS } event_t;
static const uint64_t goals[EVENTS] = {
	[HIT] = 10000,	   [RESUMED] = 5000, [FROM_ROOT] = 1000, [REFRESH] = 50,
	[EVICTION] = 5000, [FLUSHED] = 50,   [RELOAD] = 50,
};

static struct {
	rw_tables_t tables;
	rw_handoff_t *handoff;
	uint64_t events[EVENTS], bursts;
} rig;

typedef struct front {
	rw_traffic_t traffic;
	rw_responder_t *responder;
	uint64_t seed;
	size_t in_flight;
	rw_job_t jobs[RW_BURST_MAX];
	uint8_t buffers[RW_BURST_MAX][RW_JOB_CAPACITY_MIN];
} front_t;

static void note(event_t event, uint64_t count)
{
	__atomic_fetch_add(&rig.events[event], count, __ATOMIC_RELAXED);
}

static bool is_done(void)
{
	for (size_t i = 0; i < EVENTS; i++) {
		if (__atomic_load_n(&rig.events[i], __ATOMIC_RELAXED) < goals[i]) {
			return false;
		}
	}
	return true;
}

static uint64_t now_us(void)
{
	uint64_t seconds = 1 + __atomic_load_n(&rig.bursts, __ATOMIC_RELAXED) / BURSTS_A_SECOND;
	return seconds * 1000000;
}

static void nap(void)
{
	rw_rcu_offline();
	usleep(NAP_US);
	rw_rcu_online();
}

/* A name's first label is its number. It decides how many addresses it has, and which. */
static uint32_t number_of(const uint8_t *qname)
{
	uint32_t number = 0;
	for (size_t i = 1; i <= DIGITS; i++) {
		number = number * 10 + qname[i] - '0';
	}
	return number;
}

static size_t addresses_of(const uint8_t *qname)
{
	bool exists = strcmp((const char *)qname + 1 + DIGITS, "\7example") == 0;
	return exists ? 1 + number_of(qname) % ADDRESSES_MAX : 0;
}

static rw_job_t make_job(uint8_t *buffer, uint64_t *seed)
{
	static const char head[] = WITH_EDNS;
	static const char tail[] = "\0\1\0\1" OPT_FIELDS("\20\0", "\0", "\0\0", "\14") /* cookie */
		"\0\12\0\10ABCDEFGH";
	uint32_t kind = test_random_below(seed, 10);
	uint32_t number = test_random_below(seed, kind < 7 ? POPULAR : 100000000);
	char *at = mempcpy(buffer, head, sizeof(head) - 1);
	at += 1 + sprintf(at, "\10%08u%s", number, kind == 0 ? "\4junk" : "\7example");
	at = mempcpy(at, tail, sizeof(tail) - 1);
	return (rw_job_t){.message = buffer,
			  .size = (uint32_t)(at - (char *)buffer),
			  .capacity = RW_JOB_CAPACITY_MIN,
			  .client = {.family = AF_INET, .bytes = {192, 0, 2, (uint8_t)number}}};
}

static void check_reply(const rw_job_t *job)
{
	const uint8_t *qname = job->message + RW_HEADER_SIZE;
	size_t count = addresses_of(qname);
	assert_int_equal(job->verdict, RW_VERDICT_REPLY);
	assert_int_equal(rw_read16(job->message + RW_FLAGS_AT) & RW_FLAG_RCODE,
			 count > 0 ? RW_RCODE_NOERROR : RW_RCODE_NXDOMAIN);
	assert_int_equal(rw_read16(job->message + RW_ANCOUNT_AT), count);
	const uint8_t *at = qname + rw_name_size(qname) + RW_QUESTION_FIXED_SIZE;
	for (; count > 0; count--, at += 4) {
		at += 2 + RW_RECORD_FIXED_SIZE;
		assert_int_equal(rw_read32(at), number_of(qname));
	}
}

static void answer_burst(front_t *front)
{
	for (size_t i = 0; i < RW_BURST_MAX; i++) {
		front->jobs[i] = make_job(front->buffers[i], &front->seed);
	}
	uint64_t hits = front->traffic.hits.value, from_root = front->traffic.local_root.value;
	rw_responder_answer(front->responder, RW_TRANSPORT_UDP, front->jobs, RW_BURST_MAX,
			    now_us());
	for (size_t i = 0; i < RW_BURST_MAX; i++) {
		if (front->jobs[i].verdict != RW_VERDICT_MISS) {
			check_reply(&front->jobs[i]);
		} else {
			front->in_flight +=
				rw_responder_defer(front->responder, front->jobs, i, "", 1);
		}
	}
	note(HIT, front->traffic.hits.value - hits);
	note(FROM_ROOT, front->traffic.local_root.value - from_root);
	__atomic_fetch_add(&rig.bursts, 1, __ATOMIC_RELAXED);
}

static void take_outcomes(front_t *front)
{
	uint8_t route[RW_ROUTE_MAX];
	rw_job_t job = {.message = front->buffers[0], .capacity = RW_JOB_CAPACITY_MIN};
	while (rw_responder_resume(front->responder, &job, route, now_us())) {
		check_reply(&job);
		front->in_flight--;
		note(RESUMED, 1);
	}
}

static void serve(size_t index)
{
	rw_end_t *end = rw_handoff_front(rig.handoff, index);
	front_t front = {.seed = index};
	front.responder = rw_responder_new(&rig.tables, end, &front.traffic);
	while (!is_done()) {
		if (front.in_flight < IN_FLIGHT_MAX) {
			answer_burst(&front);
		} else {
			nap();
		}
		take_outcomes(&front);
		rw_end_flush(end);
		rw_rcu_quiescent();
	}
	rw_responder_free(front.responder);
}

static rw_item_t pack(const uint8_t *qname, uint8_t *packed, size_t capacity)
{
	uint8_t address[4];
	rw_write32(address, number_of(qname));
	rw_record_t records[ADDRESSES_MAX];
	rw_answer_t answer = {qname, RW_TYPE_A, .answer = records};
	while (answer.answer_count < addresses_of(qname)) {
		records[answer.answer_count++] = (rw_record_t){qname, address, TTL, RW_TYPE_A, 4};
	}
	answer.rcode = answer.answer_count > 0 ? RW_RCODE_NOERROR : RW_RCODE_NXDOMAIN;
	uint32_t now = rw_clock_seconds(now_us());
	return (rw_item_t){packed, rw_answer_pack(&answer, packed, capacity), now, now + TTL};
}

static void resolve_one(rw_end_t *end, const rw_request_t *request)
{
	uint8_t packed[RW_UDP_EDNS];
	const rw_item_t item = pack(request->qname, packed, sizeof(packed));
	const rw_key_t key = rw_key_make(RW_KIND_ANSWER, request->qname,
					 rw_name_size(request->qname), request->qtype);
	while (!rw_cache_put(rig.tables.cache, &key, &item) && !is_done()) {
		nap(); /* for a grace period to free a segment */
	}
	const rw_outcome_t outcome = {request->ticket, packed, item.size,
				      .ticket_size = request->ticket_size};
	note(REFRESH, request->ticket_size == 0);
	while (request->ticket_size > 0 && !rw_end_send_outcome(end, request->front, &outcome) &&
	       !is_done()) {
		nap();
	}
}

static void resolve(size_t index)
{
	rw_end_t *end = rw_handoff_back(rig.handoff, index);
	while (!is_done()) {
		for (rw_request_t request; rw_end_next_request(end, &request);) {
			resolve_one(end, &request);
			rw_rcu_quiescent();
		}
		rw_end_flush(end);
		if (rw_end_doze(end)) {
			nap();
		}
		rw_end_wake(end);
		rw_rcu_quiescent();
	}
}

static bool is_flushed(void *context, const rw_key_t *key, const rw_item_t *item)
{
	assert_int_equal(rw_packed_size(item->value), item->size);
	return number_of(key->name) == *(const size_t *)context % POPULAR;
}

static void flush(size_t round)
{
	for (uint64_t evictions = 0; !is_done(); round++) {
		note(FLUSHED, rw_cache_sweep(rig.tables.cache, is_flushed, &round));
		rw_cache_stats_t stats;
		rw_cache_read_stats(rig.tables.cache, &stats);
		note(EVICTION, stats.evictions - evictions);
		evictions = stats.evictions;
		nap();
	}
}

static void reload(size_t version)
{
	for (; !is_done(); nap()) {
		if (rw_rcu_backlog() == 0) {
			swap_tables(&rig.tables, (unsigned)version++);
			note(RELOAD, 1);
		}
	}
}

typedef struct role {
	void (*play)(size_t index);
	size_t index;
	pthread_t thread;
} role_t;

static void *run(void *argument)
{
	const role_t *role = argument;
	rw_rcu_register();
	role->play(role->index);
	rw_rcu_unregister();
	return NULL;
}

static void readers_meet_every_writer(void **state)
{
	(void)state;
	rw_error_t error;
	rig.tables.cache = rw_cache_new(CACHE_SIZE, &error);
	rig.handoff = rw_handoff_new(PAIRS, PAIRS, &error);
	assert_true(rig.tables.cache != NULL && rig.handoff != NULL);
	swap_tables(&rig.tables, 0);
	role_t roles[] = {{serve, .index = 0},	 {serve, .index = 1}, {resolve, .index = 0},
			  {resolve, .index = 1}, {flush, .index = 0}, {reload, .index = 1}};
	for (size_t i = 0; i < RW_COUNT_OF(roles); i++) {
		assert_int_equal(pthread_create(&roles[i].thread, NULL, run, &roles[i]), 0);
	}
	for (size_t i = 0; i < RW_COUNT_OF(roles); i++) {
		pthread_join(roles[i].thread, NULL);
	}
	retire_tables(&rig.tables);
	rw_rcu_barrier();
	assert_int_equal(rw_rcu_backlog(), 0);
	rw_handoff_free(rig.handoff);
	rw_cache_free(rig.tables.cache);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(readers_meet_every_writer)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
