#include "unit.h"

#include <unistd.h>

#include "rootward/rcu.h"

enum { TOO_EARLY_US = 20000, POLL_US = 1000 };

static void count_release(void *object)
{
	rw_counter_add(object, 1);
}

static void an_online_reader_holds_up_release(void **state)
{
	(void)state;
	static rw_counter_t releases;
	rw_rcu_register();
	rw_rcu_retire(NULL, count_release);
	rw_rcu_retire(&releases, count_release);
	uint64_t grace = rw_rcu_request_grace();
	usleep(TOO_EARLY_US);
	assert_false(rw_rcu_grace_is_over(grace));
	assert_int_equal(rw_counter_get(&releases), 0);
	assert_int_equal(rw_rcu_backlog(), 1);
	while (!rw_rcu_grace_is_over(grace) || rw_counter_get(&releases) == 0) {
		rw_rcu_quiescent();
		usleep(POLL_US);
	}

	rw_rcu_retire(&releases, count_release);
	rw_rcu_barrier();
	assert_int_equal(rw_counter_get(&releases), 2);
	assert_int_equal(rw_rcu_backlog(), 0);
	rw_rcu_unregister();
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(an_online_reader_holds_up_release)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
