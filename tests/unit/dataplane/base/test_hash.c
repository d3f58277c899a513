#include "unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "rootward/hash.h"

/* The bytes are on the heap, so that ASan sees a read past their end. */
static void every_bit_the_size_and_the_tweak_count(void **state)
{
	(void)state;
	for (size_t size = 1; size < 256; size++) {
		uint8_t *bytes = calloc(size, 1);
		uint64_t hash = rw_hash(bytes, size, 0);
		assert_int_not_equal(hash, rw_hash(bytes, size - 1, 0));
		assert_int_not_equal(hash, rw_hash(bytes, size, 1));
		for (size_t bit = 0; bit < 8 * size; bit++) {
			bytes[bit / 8] = (uint8_t)(1 << bit % 8);
			assert_int_not_equal(hash, rw_hash(bytes, size, 0));
			bytes[bit / 8] = 0;
		}
		free(bytes);
	}
}

static void similar_names_spread_evenly(void **state)
{
	(void)state;
	enum { BINS = 256, MEAN = 400, SLACK = 200 }; /* ten standard deviations */
	static unsigned counts[sizeof(uint64_t)][BINS];
	for (unsigned i = 0; i < BINS * MEAN; i++) {
		char name[32];
		uint64_t hash = rw_hash(name, snprintf(name, sizeof(name), "h%u.example", i), 1);
		for (size_t byte = 0; byte < sizeof(hash); byte++) {
			counts[byte][(uint8_t)(hash >> 8 * byte)]++;
		}
	}
	for (size_t byte = 0; byte < sizeof(uint64_t); byte++) {
		for (size_t bin = 0; bin < BINS; bin++) {
			assert_in_range(counts[byte][bin], MEAN - SLACK, MEAN + SLACK);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_bit_the_size_and_the_tweak_count),
		cmocka_unit_test(similar_names_spread_evenly),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
