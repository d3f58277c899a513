#include "unit.h"

#include <poll.h>
#include <pthread.h>

#include "rootward/answer.h"
#include "rootward/handoff.h"

enum { FRONTS = 2, BACKS = 2, QUESTIONS = 20000, WINDOW = 64, LOST_WAKE_MS = 30000 };

static rw_handoff_t *make(size_t fronts, size_t backs)
{
	rw_error_t error;
	rw_handoff_t *handoff = rw_handoff_new(fronts, backs, &error);
	assert_non_null(handoff);
	return handoff;
}

static bool is_woken(const rw_end_t *end, int wait_ms)
{
	struct pollfd waiting = {.fd = rw_end_fd(end), .events = POLLIN};
	return poll(&waiting, 1, wait_ms) == 1;
}

static bool ask(rw_end_t *front, uint32_t number)
{
	uint8_t name[] = {1, (uint8_t)number, 0};
	rw_request_t request = {
		.qname = name, .ticket = (uint8_t *)&number, .ticket_size = sizeof(number)};
	return rw_end_send_request(front, &request);
}

static void only_a_dozing_peer_is_woken(void **state)
{
	(void)state;
	rw_handoff_t *handoff = make(1, 1);
	rw_end_t *front = rw_handoff_front(handoff, 0), *back = rw_handoff_back(handoff, 0);
	rw_request_t request;
	assert_true(ask(front, 1));
	assert_false(rw_end_next_request(back, &request));
	rw_end_flush(front);
	assert_false(is_woken(back, 0));
	assert_false(rw_end_doze(back));
	assert_true(rw_end_next_request(back, &request));

	assert_true(rw_end_doze(back));
	assert_true(ask(front, 2));
	rw_end_flush(front);
	assert_true(is_woken(back, 0));
	rw_end_wake(back);
	assert_false(is_woken(back, 0));
	rw_handoff_free(handoff);
}

static void a_full_ring_refuses_and_recovers(void **state)
{
	(void)state;
	rw_handoff_t *handoff = make(1, 1);
	rw_end_t *front = rw_handoff_front(handoff, 0), *back = rw_handoff_back(handoff, 0);
	uint32_t sent = 0, received = 0;
	while (ask(front, sent)) {
		sent++;
	}
	rw_end_flush(front);
	for (rw_request_t request; rw_end_next_request(back, &request); received++) {
		assert_memory_equal(request.ticket, &received, sizeof(received));
	}
	assert_int_equal(received, sent);
	assert_true(ask(front, 0));
	rw_handoff_free(handoff);
}

static void the_smallest_ring_takes_any_outcome_at_any_position(void **state)
{
	(void)state;
	static uint8_t bytes[RW_PACKED_MAX];
	uint64_t seed = 1;
	for (size_t i = 0; i < sizeof(bytes); i++) {
		bytes[i] = (uint8_t)test_random(&seed);
	}
	rw_handoff_t *handoff = make(16, 16);
	rw_end_t *front = rw_handoff_front(handoff, 15), *back = rw_handoff_back(handoff, 15);
	for (uint32_t i = 0; i < 500; i++) {
		uint32_t size = i % 2 ? RW_PACKED_MAX : test_random_below(&seed, RW_PACKED_MAX);
		rw_outcome_t sent = {bytes + i, bytes, size, i, RW_TICKET_MAX}, received;
		assert_true(rw_end_send_outcome(back, 15, &sent));
		rw_end_flush(back);
		assert_true(rw_end_next_outcome(front, &received));
		assert_int_equal(received.packed_size, size);
		assert_int_equal(received.age, i);
		assert_true(memcmp(received.packed, bytes, size) == 0);
		assert_memory_equal(received.ticket, bytes + i, RW_TICKET_MAX);
		rw_end_flush(front);
	}
	rw_handoff_free(handoff);
}

typedef struct party {
	pthread_t thread;
	rw_end_t *end;
	uint64_t sum;
	bool stop, failed;
	bool saw_name[256];
} party_t;

static void sleep_until_work(party_t *party)
{
	rw_end_flush(party->end);
	if (rw_end_doze(party->end)) {
		party->failed |= !is_woken(party->end, LOST_WAKE_MS);
		rw_end_wake(party->end);
	}
}

static void *run_front(void *argument)
{
	party_t *party = argument;
	for (uint32_t sent = 0, received = 0; received < QUESTIONS && !party->failed;) {
		while (sent < QUESTIONS && sent - received < WINDOW && ask(party->end, sent)) {
			sent++;
		}
		sleep_until_work(party);
		for (rw_outcome_t outcome; rw_end_next_outcome(party->end, &outcome); received++) {
			uint32_t number;
			memcpy(&number, outcome.ticket, sizeof(number));
			party->failed |= outcome.packed[1] != (uint8_t)number;
			party->sum += number;
		}
	}
	return NULL;
}

static void *run_back(void *argument)
{
	party_t *party = argument;
	while (!__atomic_load_n(&party->stop, __ATOMIC_ACQUIRE)) {
		for (rw_request_t request; rw_end_next_request(party->end, &request);) {
			rw_outcome_t outcome = {request.ticket, request.qname, 3, 0,
						request.ticket_size};
			party->saw_name[request.qname[1]] = true;
			party->failed |= !rw_end_send_outcome(party->end, request.front, &outcome);
		}
		sleep_until_work(party);
	}
	return NULL;
}

static void threads_lose_no_question_and_no_wake(void **state)
{
	(void)state;
	rw_handoff_t *handoff = make(FRONTS, BACKS);
	party_t fronts[FRONTS] = {0}, backs[BACKS] = {0};
	for (size_t i = 0; i < BACKS; i++) {
		backs[i].end = rw_handoff_back(handoff, i);
		assert_int_equal(pthread_create(&backs[i].thread, NULL, run_back, &backs[i]), 0);
	}
	for (size_t i = 0; i < FRONTS; i++) {
		fronts[i].end = rw_handoff_front(handoff, i);
		assert_int_equal(pthread_create(&fronts[i].thread, NULL, run_front, &fronts[i]), 0);
	}
	for (size_t i = 0; i < FRONTS; i++) {
		pthread_join(fronts[i].thread, NULL);
		assert_false(fronts[i].failed);
		assert_int_equal(fronts[i].sum, (uint64_t)QUESTIONS * (QUESTIONS - 1) / 2);
	}
	for (size_t i = 0; i < BACKS; i++) {
		__atomic_store_n(&backs[i].stop, true, __ATOMIC_RELEASE);
		rw_end_interrupt(backs[i].end);
		pthread_join(backs[i].thread, NULL);
		assert_false(backs[i].failed);
	}
	for (size_t name = 0; name < 256; name++) {
		assert_true(backs[0].saw_name[name] != backs[1].saw_name[name]);
	}
	rw_handoff_free(handoff);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_a_dozing_peer_is_woken),
		cmocka_unit_test(a_full_ring_refuses_and_recovers),
		cmocka_unit_test(the_smallest_ring_takes_any_outcome_at_any_position),
		cmocka_unit_test(threads_lose_no_question_and_no_wake),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
