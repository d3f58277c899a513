#include "deadlines.h"
#include "unit.h"

enum { ITEMS = 200 };

static void first_is_always_the_earliest(void **state)
{
	(void)state;
	rw_deadlines_t deadlines = {0};
	rw_deadline_t items[ITEMS];
	bool queued[ITEMS] = {0};
	uint64_t seed = 1;
	for (int round = 0; round < 20000; round++) {
		size_t i = test_random_below(&seed, ITEMS);
		uint64_t at = test_random_below(&seed, 1000);
		if (!queued[i]) {
			assert_true(rw_deadlines_add(&deadlines, &items[i], at));
			queued[i] = true;
		} else if (at % 2 == 0) {
			rw_deadlines_move(&deadlines, &items[i], at);
		} else {
			rw_deadlines_remove(&deadlines, &items[i]);
			queued[i] = false;
		}
		uint64_t least = UINT64_MAX;
		for (size_t j = 0; j < ITEMS; j++) {
			least = queued[j] ? RW_MIN(least, items[j].at_us) : least;
		}
		const rw_deadline_t *first = rw_deadlines_first(&deadlines);
		assert_int_equal(first != NULL ? first->at_us : UINT64_MAX, least);
	}
	rw_deadlines_free(&deadlines);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(first_is_always_the_earliest)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
