#include "unit.h"

#include "damping.h"

static unsigned checks_to_return(rw_damping_t *damping)
{
	unsigned checks = 0;
	for (; !damping->is_announced && checks < RW_DAMPING_PARDON; checks++) {
		rw_damping_record(damping, RW_FITNESS_GOOD);
	}
	return checks;
}

static void test_a_slow_start_is_no_flap(void **state)
{
	(void)state;
	rw_damping_t damping = {0};
	for (unsigned i = 0; i < 100; i++) {
		rw_damping_record(&damping, i % 2 == 0 ? RW_FITNESS_GOOD : RW_FITNESS_FAULTY);
		assert_false(damping.is_announced);
	}
	assert_int_equal(checks_to_return(&damping), RW_DAMPING_RISE);
}

static void test_drains_cost_nothing(void **state)
{
	(void)state;
	rw_damping_t damping = {0};
	for (unsigned i = 0; i < 10; i++) {
		assert_int_equal(checks_to_return(&damping), RW_DAMPING_RISE);
		rw_damping_record(&damping, RW_FITNESS_DRAINED);
		rw_damping_record(&damping, RW_FITNESS_FAULTY);
	}
}

static void test_faults_double_the_wait_until_a_pardon(void **state)
{
	(void)state;
	rw_damping_t damping = {0};
	checks_to_return(&damping);
	for (unsigned i = 0; i < 10; i++) {
		rw_damping_record(&damping, RW_FITNESS_FAULTY);
		assert_int_equal(checks_to_return(&damping),
				 RW_MIN(RW_DAMPING_RISE << i, RW_DAMPING_RISE_MAX));
	}
	for (unsigned i = 0; i < RW_DAMPING_PARDON; i++) {
		rw_damping_record(&damping, RW_FITNESS_GOOD);
		assert_true(damping.is_announced);
	}
	rw_damping_record(&damping, RW_FITNESS_FAULTY);
	assert_int_equal(checks_to_return(&damping), RW_DAMPING_RISE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_slow_start_is_no_flap),
		cmocka_unit_test(test_drains_cost_nothing),
		cmocka_unit_test(test_faults_double_the_wait_until_a_pardon),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
