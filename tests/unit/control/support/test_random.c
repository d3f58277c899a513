#include "unit.h"

#include "rootward/random.h"

/* Every range below is more than ten standard deviations wide on each side. */
static void test_bytes_are_even_across_refills(void **state)
{
	(void)state;
	size_t counts[256] = {0};
	for (int round = 0; round < 256; round++) {
		uint8_t bytes[5001] = {0};
		rw_random_bytes(bytes, sizeof(bytes));
		for (size_t i = 0; i < sizeof(bytes); i++) {
			counts[bytes[i]]++;
		}
	}
	for (size_t value = 0; value < RW_COUNT_OF(counts); value++) {
		assert_in_range(counts[value], 4200, 5800);
	}
}

static void test_a_large_bound_has_no_bias(void **state)
{
	(void)state;
	const uint32_t third = UINT32_C(1) << 30;
	size_t low = 0;
	for (int i = 0; i < 30000; i++) {
		uint32_t value = rw_random_below(3 * third);
		assert_true(value < 3 * third);
		low += value < third;
	}
	assert_in_range(low, 9000, 11000); /* a plain modulo gives 15000 */
	assert_int_equal(rw_random_below(1), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_bytes_are_even_across_refills),
		cmocka_unit_test(test_a_large_bound_has_no_bias),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
