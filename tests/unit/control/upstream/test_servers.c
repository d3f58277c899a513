#include "observations.h"
#include "unit.h"

#define MS UINT64_C(1000)
#define SECOND UINT64_C(1000000)

static const rw_addr_t addr = {.bytes = {192, 0, 2, 1}, .port = 53, .family = AF_INET};
static rw_servers_t *servers;
static uint64_t now;

static int set_up(void **state)
{
	(void)state;
	servers = rw_servers_new(8192);
	now = 1000000 * SECOND;
	return servers == NULL;
}

static int tear_down(void **state)
{
	(void)state;
	rw_servers_free(servers);
	return 0;
}

static rw_approach_t approach(bool patient)
{
	rw_approach_t result;
	rw_servers_approach(servers, &addr, patient, now, &result);
	return result;
}

static uint32_t cost(void)
{
	return rw_servers_cost(servers, &addr, now);
}

static void reply_after(uint32_t ms)
{
	now += ms * MS;
	rw_servers_note_reply(servers, &addr, now - ms * MS, now);
}

/* Returns how long it waited. */
static uint32_t time_out(void)
{
	uint32_t ms = approach(false).timeout_ms;
	now += ms * MS;
	rw_servers_note_timeout(servers, &addr, now - ms * MS, now);
	return ms;
}

static void timeout_follows_the_round_trip_time(void **state)
{
	(void)state;
	assert_int_equal(cost(), RW_SERVER_COST_UNKNOWN);
	assert_int_equal(approach(false).timeout_ms, 400);
	reply_after(10);
	assert_int_equal(cost(), 10);
	assert_int_equal(approach(false).timeout_ms, 200);
	assert_int_equal(approach(true).timeout_ms, 2000);
	for (int i = 0; i < 100; i++) {
		reply_after(500);
	}
	assert_in_range(cost(), 495, 500);
	assert_in_range(approach(false).timeout_ms, 700, 800);
}

static void silence_backs_off_then_rests_with_one_probe(void **state)
{
	(void)state;
	assert_int_equal(time_out(), 400);
	assert_in_range(cost(), RW_SERVER_COST_UNKNOWN + 1, RW_SERVER_COST_DOWN - 1);
	assert_int_equal(time_out(), 800);
	assert_int_equal(time_out(), 1600);
	const unsigned rests[] = {1, 2, 4, 8, 16, 30, 30, 30};
	for (size_t i = 0; i < RW_COUNT_OF(rests); i++) {
		assert_int_equal(time_out(), 3000);
		now += rests[i] * SECOND - 1;
		assert_int_equal(cost(), RW_SERVER_COST_DOWN);
		now++;
		assert_int_not_equal(cost(), RW_SERVER_COST_DOWN);
	}
	approach(false);
	assert_int_equal(cost(), RW_SERVER_COST_DOWN);
	reply_after(10);
	assert_in_range(cost(), 10, RW_SERVER_COST_UNKNOWN);
}

static void a_burst_of_timeouts_is_one_back_off(void **state)
{
	(void)state;
	for (uint64_t i = 0; i < 100; i++) {
		rw_servers_note_timeout(servers, &addr, now + i * MS, now + (400 + i) * MS);
	}
	now += SECOND;
	assert_int_equal(approach(false).timeout_ms, 800);
}

static void a_lossy_server_costs_more_but_is_not_rested(void **state)
{
	(void)state;
	uint64_t seed = 2;
	reply_after(10);
	for (int i = 0; i < 5000; i++) {
		/* Two queries at a time: one may be lost while the other is answered. */
		uint64_t sent = now;
		reply_after(10);
		if (test_random_below(&seed, 100) < 60) {
			now += 200 * MS;
			rw_servers_note_timeout(servers, &addr, sent, now);
			assert_in_range(cost(), 11, 210);
		}
	}
	for (int i = 0; i < 6; i++) {
		time_out();
		assert_int_not_equal(cost(), RW_SERVER_COST_DOWN);
	}
}

static void unreachable_rests_at_once_and_briefly(void **state)
{
	(void)state;
	for (int i = 0; i < 20; i++) {
		rw_servers_note_unreachable(servers, &addr, now, now);
		assert_int_equal(cost(), RW_SERVER_COST_DOWN);
		now += (i == 0 ? 1 : 4) * SECOND;
		assert_int_not_equal(cost(), RW_SERVER_COST_DOWN);
	}
}

static void knowledge_ages_out(void **state)
{
	(void)state;
	reply_after(10);
	time_out();
	rw_servers_note_lack(servers, &addr, RW_FEATURE_EDNS, now);
	now += 61 * SECOND;
	assert_int_equal(cost(), 10);
	assert_false(approach(false).features & RW_FEATURE_EDNS);
	now += 600 * SECOND;
	assert_int_equal(approach(false).features, RW_FEATURES_ALL);
	now += 900 * SECOND;
	assert_int_equal(cost(), RW_SERVER_COST_UNKNOWN);
}

static void a_server_in_use_survives_a_scan(void **state)
{
	(void)state;
	reply_after(10);
	rw_addr_t other = addr;
	for (uint16_t port = 1000; port < 9000; port++) {
		other.port = port;
		rw_servers_note_reply(servers, &other, now - 50 * MS, now);
		assert_int_equal(rw_servers_cost(servers, &other, now), 50);
		assert_int_equal(cost(), 10);
		reply_after(10);
		now++;
	}
	other.port = 1000;
	assert_int_equal(rw_servers_cost(servers, &other, now), RW_SERVER_COST_UNKNOWN);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(timeout_follows_the_round_trip_time),
		TEST(silence_backs_off_then_rests_with_one_probe),
		TEST(a_burst_of_timeouts_is_one_back_off),
		TEST(a_lossy_server_costs_more_but_is_not_rested),
		TEST(unreachable_rests_at_once_and_briefly),
		TEST(knowledge_ages_out),
		TEST(a_server_in_use_survives_a_scan),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
