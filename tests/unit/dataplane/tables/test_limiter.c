#include "unit.h"

#include <pthread.h>

#include "rootward/limiter.h"

enum { RATE = 1000, LOOPS = 8, SECOND_US = 1000000 };

static struct {
	rw_limiter_t *limiter;
	rw_meter_t meters[LOOPS];
	uint64_t now_us;
} rig;

static int tear_down(void **state)
{
	(void)state;
	rw_limiter_free(rig.limiter);
	memset(&rig, 0, sizeof(rig));
	return 0;
}

static void open_limiter(unsigned rate, unsigned slip)
{
	rw_prefix_t exempt;
	assert_true(rw_prefix_parse(&exempt, "192.0.2.128/25"));
	rw_limiter_free(rig.limiter);
	rig.limiter = rw_limiter_new(&(rw_limiter_setup_t){rate, 1, slip, 32, 64, &exempt, 1});
	/* The accounts' clock wraps a second into each test. */
	rig.now_us = (UINT64_C(1) << 48) / 1000 - SECOND_US;
}

static rw_addr_t address(const char *text)
{
	rw_addr_t addr;
	assert_true(rw_addr_parse(&addr, text, 4444));
	return addr;
}

static rw_limit_t ask(rw_addr_t client, size_t loop)
{
	return rw_limiter_charge(rig.limiter, &rig.meters[loop],
				 rw_limiter_account(rig.limiter, &client), rig.now_us);
}

static unsigned count_of(rw_limit_t limit, const char *client, unsigned queries)
{
	unsigned count = 0;
	while (queries-- > 0) {
		count += ask(address(client), 0) == limit;
	}
	return count;
}

static void a_burst_passes_and_then_the_rate(void **state)
{
	(void)state;
	open_limiter(RATE, 2);
	assert_int_equal(count_of(RW_LIMIT_PASS, "192.0.2.1", 5 * RATE), RATE);
	for (int i = 0; i < 30; i++) {
		rig.now_us += SECOND_US / 10;
		assert_int_equal(count_of(RW_LIMIT_PASS, "192.0.2.1", RATE), RATE / 10);
	}
	rig.now_us -= SECOND_US / 2; /* a loop whose clock reading is old */
	assert_int_equal(count_of(RW_LIMIT_PASS, "192.0.2.1", RATE), 0);
	rig.now_us += UINT64_C(86400) * SECOND_US;
	assert_int_equal(count_of(RW_LIMIT_PASS, "192.0.2.1", 5 * RATE), RATE);
}

static void slip_sets_the_share_of_replies(void **state)
{
	(void)state;
	for (unsigned slip = 0; slip <= 3; slip++) {
		open_limiter(1, slip);
		assert_int_equal(count_of(RW_LIMIT_SLIP, "192.0.2.1", 61),
				 slip > 0 ? 60 / slip : 0);
	}
}

static void a_client_is_a_prefix(void **state)
{
	(void)state;
	open_limiter(1, 0);
	assert_int_equal(count_of(RW_LIMIT_PASS, "2001:db8::1", 2), 1);
	assert_int_equal(count_of(RW_LIMIT_PASS, "2001:db8::8000:0:0:1", 2), 0);
	assert_int_equal(count_of(RW_LIMIT_PASS, "2001:db8:0:1::1", 2), 1);
	assert_int_equal(count_of(RW_LIMIT_PASS, "32.1.13.184", 2), 1); /* the same bits */
	assert_int_equal(count_of(RW_LIMIT_PASS, "32.1.13.184:5555", 2), 0);
	assert_int_equal(count_of(RW_LIMIT_PASS, "32.1.13.185", 2), 1);
	assert_int_equal(count_of(RW_LIMIT_PASS, "192.0.2.129", 50), 50);
}

static void forged_sources_neither_limit_nor_free_others(void **state)
{
	(void)state;
	open_limiter(10, 0);
	rw_addr_t honest = address("192.0.2.1"), greedy = address("192.0.2.2"), forged = honest;
	unsigned greedy_passes = count_of(RW_LIMIT_PASS, "192.0.2.2", 10);
	/* Two million sources a second, which is more debtors than there are places. */
	for (uint32_t i = 1; i <= 2 * SECOND_US; i++) {
		rig.now_us += i % 2;
		rw_write32(forged.bytes, 10 << 24 | i);
		ask(forged, i % LOOPS);
		greedy_passes += i % 1000 == 0 && ask(greedy, 0) == RW_LIMIT_PASS;
		assert_true(i % (SECOND_US / 5) != 0 || ask(honest, 0) == RW_LIMIT_PASS);
	}
	assert_int_equal(greedy_passes, 20);
}

static void a_client_at_the_rate_is_never_limited(void **state)
{
	(void)state;
	open_limiter(100 * RATE, 0);
	uint64_t seed = 1;
	rw_addr_t client = address("192.0.2.1"), other = client;
	for (uint32_t i = 0; i < 300 * RATE; i++) {
		rig.now_us += 10;
		assert_int_equal(ask(client, test_random_below(&seed, LOOPS)), RW_LIMIT_PASS);
		rw_write32(other.bytes, 10 << 24 | i);
		ask(other, test_random_below(&seed, LOOPS));
	}
}

static unsigned passes[LOOPS];

static void *flood(void *count)
{
	size_t loop = (size_t)((unsigned *)count - passes);
	for (int i = 0; i < 50 * RATE; i++) {
		passes[loop] +=
			ask((rw_addr_t){{192, 0, 2, 1}, 4444, AF_INET}, loop) == RW_LIMIT_PASS;
	}
	return NULL;
}

static void loops_share_one_allowance(void **state)
{
	(void)state;
	open_limiter(100 * RATE, 0);
	pthread_t threads[LOOPS];
	for (size_t i = 0; i < LOOPS; i++) {
		assert_int_equal(pthread_create(&threads[i], NULL, flood, &passes[i]), 0);
	}
	unsigned total = 0;
	for (size_t i = 0; i < LOOPS; i++) {
		pthread_join(threads[i], NULL);
		total += passes[i];
	}
	assert_in_range(total, 100 * RATE, 101 * RATE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(a_burst_passes_and_then_the_rate, tear_down),
		cmocka_unit_test_teardown(slip_sets_the_share_of_replies, tear_down),
		cmocka_unit_test_teardown(a_client_is_a_prefix, tear_down),
		cmocka_unit_test_teardown(forged_sources_neither_limit_nor_free_others, tear_down),
		cmocka_unit_test_teardown(a_client_at_the_rate_is_never_limited, tear_down),
		cmocka_unit_test_teardown(loops_share_one_allowance, tear_down),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
