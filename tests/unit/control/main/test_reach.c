#include "unit.h"

#include "reach.h"

static void test_a_start_probes_at_once(void **state)
{
	(void)state;
	rw_reach_t reach = {0};
	assert_true(rw_reach_tick(&reach, 0));
	assert_int_equal(rw_reach_judge(&reach, 0), RW_REACH_UNPROVEN);
	assert_int_equal(rw_reach_judge(&reach, 1), RW_REACH_GOOD);
}

static void test_only_silence_that_outlasts_probes_is_a_loss(void **state)
{
	(void)state;
	rw_reach_t reach = {0};
	assert_false(rw_reach_tick(&reach, 7));
	for (unsigned tick = 1; tick < 100; tick++) {
		assert_int_equal(rw_reach_tick(&reach, 7), tick >= RW_REACH_QUIET_TICKS);
		assert_int_equal(rw_reach_judge(&reach, 7),
				 tick >= RW_REACH_LOST_TICKS ? RW_REACH_LOST : RW_REACH_GOOD);
	}
	assert_int_equal(rw_reach_judge(&reach, 8), RW_REACH_GOOD);
	assert_false(rw_reach_tick(&reach, 8));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_start_probes_at_once),
		cmocka_unit_test(test_only_silence_that_outlasts_probes_is_a_loss),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
