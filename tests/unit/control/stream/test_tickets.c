#include "unit.h"

#include "tickets.h"

static void test_a_key_seals_for_one_period_and_opens_for_two(void **state)
{
	(void)state;
	const uint64_t period = (uint64_t)RW_TICKET_PERIOD_S;
	rw_ticket_keys_t keys = {0};
	rw_ticket_key_t first = *rw_ticket_keys_current(&keys, 0);
	assert_memory_equal(rw_ticket_keys_current(&keys, period - 1), &first, sizeof(first));
	rw_ticket_key_t second = *rw_ticket_keys_current(&keys, period);
	assert_memory_not_equal(second.cipher, first.cipher, sizeof(first.cipher));
	assert_memory_equal(rw_ticket_keys_find(&keys, first.name, 2 * period - 1), &first,
			    sizeof(first));
	assert_null(rw_ticket_keys_find(&keys, first.name, 2 * period));
	assert_non_null(rw_ticket_keys_find(&keys, second.name, 2 * period));
}

static void test_the_zeros_of_an_unused_key_open_nothing(void **state)
{
	(void)state;
	static const uint8_t zeros[RW_TICKET_NAME_SIZE];
	rw_ticket_keys_t keys = {0};
	assert_null(rw_ticket_keys_find(&keys, zeros, 0));
	assert_non_null(rw_ticket_keys_current(&keys, 0));
	assert_null(rw_ticket_keys_find(&keys, zeros, 0));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_key_seals_for_one_period_and_opens_for_two),
		cmocka_unit_test(test_the_zeros_of_an_unused_key_open_nothing),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
