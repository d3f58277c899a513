/* What takes too long to watch from a root server: days of TTL, and minutes of back-off. */
#include "priming_plan.h"
#include "rootward/clock.h"
#include "rootward/log.h"
#include "unit.h"

#define SECOND UINT64_C(1000000)

enum { HINTS = 3, GLUE_HOST = 99 };

static rw_priming_plan_t plan;
static rw_question_t question;
static uint64_t now;

/* The hints are 192.0.2.1, 192.0.2.2 and 2001:db8::3. */
static void start(rw_egress_t egress)
{
	const char *const texts[HINTS] = {"192.0.2.1", "192.0.2.2:5353", "2001:db8::3"};
	rw_addr_t hints[HINTS];
	for (size_t i = 0; i < HINTS; i++) {
		assert_true(rw_addr_parse(&hints[i], texts[i], RW_DNS_PORT));
	}
	memset(&plan, 0, sizeof(plan));
	rw_priming_plan_init(&plan, &(rw_priming_setup_t){.egress = &egress,
							  .hints = hints,
							  .hint_count = HINTS,
							  .enabled = true});
	now = 1000000 * SECOND + SECOND - 1;
}

static int set_up(void **state)
{
	(void)state;
	rw_log_set_level(RW_LOG_ERROR);
	start((rw_egress_t){.ipv4 = true, .ipv6 = true});
	return 0;
}

static bool next(void)
{
	return rw_priming_plan_next(&plan, now, &question);
}

static void stay_silent(void)
{
	rw_priming_plan_feed(
		&plan, &(rw_exchange_result_t){.status = RW_EXCHANGE_TIMEOUT, .fault = "silence"},
		now);
}

/* Names one server, "a.", at 192.0.2.`host`. */
static void reply_with(uint32_t ttl, uint8_t host)
{
	uint8_t wire[] = "\0\0\x84\0\0\1\0\1\0\0\0\1"
			 "\0\0\2\0\1"
			 "\0\0\2\0\1TTL.\0\3\1A\0"
			 "\1a\0\0\1\0\1\x7f\0\0\0\0\4\xc0\0\2";
	rw_write32(wire + 22, ttl);
	wire[sizeof(wire) - 1] = host;
	rw_message_t reply;
	assert_null(rw_message_parse(&reply, wire, sizeof(wire)));
	rw_priming_plan_feed(
		&plan, &(rw_exchange_result_t){.status = RW_EXCHANGE_REPLIED, .reply = &reply},
		now);
}

/* The question for the missing AAAA goes unanswered. */
static void prime(uint32_t ttl, uint8_t host)
{
	assert_true(next());
	assert_int_equal(question.qtype, RW_TYPE_NS);
	reply_with(ttl, host);
	assert_int_equal(plan.roots.primed_count, 1);
	for (int tries = 0; next(); tries++) {
		assert_in_range(tries, 0, 1);
		assert_int_equal(question.qtype, RW_TYPE_AAAA);
		stay_silent();
	}
}

static rw_priming_status_t status(void)
{
	rw_priming_status_t result;
	rw_priming_plan_status(&plan, now, &result);
	return result;
}

static void the_first_hint_is_random_and_the_second_of_the_other_family(void **state)
{
	unsigned counts[HINTS] = {0};
	for (int i = 0; i < 900; i++) {
		set_up(state);
		assert_true(next());
		rw_addr_t first = question.server;
		counts[first.family == AF_INET ? first.bytes[3] - 1 : 2]++;
		stay_silent();
		assert_true(next());
		assert_int_not_equal(question.server.family, first.family);
	}
	for (size_t i = 0; i < HINTS; i++) {
		assert_in_range(counts[i], 200, 400);
	}
}

static void failed_rounds_back_off_to_about_a_minute(void **state)
{
	(void)state;
	const uint64_t delays[] = {1, 2, 4, 8, 16, 32, 64, 64};
	for (size_t i = 0; i < RW_COUNT_OF(delays); i++) {
		unsigned asked = 0;
		for (; next(); asked++) {
			stay_silent();
		}
		assert_int_equal(asked, HINTS);
		assert_in_range(plan.due_us - now, delays[i] * SECOND, delays[i] * SECOND * 9 / 8);
		assert_string_equal(status().state, "failing");
		now = plan.due_us;
	}
	prime(100, GLUE_HOST);
	assert_string_equal(status().state, "primed");
}

static void the_prefetch_comes_late_but_before_expiry_and_never_in_a_storm(void **state)
{
	const uint32_t ttls[] = {0, 1, 2, 3, 5, 60, 518400};
	for (size_t i = 0; i < RW_COUNT_OF(ttls); i++) {
		set_up(state);
		prime(ttls[i], GLUE_HOST);
		assert_true(plan.due_us - now >= RW_MAX(ttls[i] * SECOND / 2, SECOND * 3 / 2));
		assert_true(rw_clock_seconds(plan.due_us) < plan.roots.primed_until);
		assert_int_equal(status().expires_in_s, RW_MAX(ttls[i], 3));
	}
}

static void the_prefetch_tries_the_cache_and_then_the_hints(void **state)
{
	(void)state;
	prime(100, GLUE_HOST);
	now = plan.due_us;
	assert_true(next());
	assert_int_equal(question.server.bytes[3], GLUE_HOST);
	stay_silent();
	while (next()) {
		assert_true(rw_addr_is_among(&question.server, plan.roots.hints, HINTS));
		stay_silent();
	}
	assert_int_equal(status().addresses, 1);
}

static void expired_addresses_are_not_asked(void **state)
{
	(void)state;
	prime(100, GLUE_HOST);
	now += 100 * SECOND;
	assert_true(next());
	assert_true(rw_addr_is_among(&question.server, plan.roots.hints, HINTS));
	assert_int_equal(status().addresses, 0);
}

static void a_host_that_is_a_hint_keeps_its_port(void **state)
{
	(void)state;
	prime(100, 2);
	assert_int_equal(plan.roots.primed[0].port, 5353);
}

static void without_a_usable_address_the_hints_stay(void **state)
{
	(void)state;
	start((rw_egress_t){.ipv6 = true});
	assert_true(next());
	reply_with(100, GLUE_HOST);
	while (next()) {
		stay_silent();
	}
	assert_int_equal(plan.roots.primed_count, 0);
	assert_int_equal(plan.roots.hint_count, 1);
	assert_string_equal(status().state, "failing");
}

static void without_a_usable_hint_the_status_says_so(void **state)
{
	(void)state;
	start((rw_egress_t){0});
	assert_false(next());
	rw_priming_status_t result = status();
	assert_non_null(strstr(result.last_failure, "address family"));
}

#define TEST(name) cmocka_unit_test_setup(name, set_up)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_first_hint_is_random_and_the_second_of_the_other_family),
		TEST(failed_rounds_back_off_to_about_a_minute),
		TEST(the_prefetch_comes_late_but_before_expiry_and_never_in_a_storm),
		TEST(the_prefetch_tries_the_cache_and_then_the_hints),
		TEST(expired_addresses_are_not_asked),
		TEST(a_host_that_is_a_hint_keeps_its_port),
		TEST(without_a_usable_address_the_hints_stay),
		TEST(without_a_usable_hint_the_status_says_so),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
