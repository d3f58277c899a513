#include "clients.h"
#include "unit.h"

#define SPACE 256 /* the addresses of 192.0.2.0/24 */

static void mark(const rw_prefix_t *prefix, void *context)
{
	unsigned *covered = context;
	assert_true(prefix->addr.family == AF_INET && prefix->length >= 24);
	for (unsigned i = 0; i < 1U << (32 - prefix->length); i++) {
		covered[prefix->addr.bytes[3] + i]++;
	}
}

static void test_sets_agree_with_a_table(void **state)
{
	(void)state;
	uint64_t seed = 1;
	rw_arena_t arena = rw_arena_make(64 << 20);
	const rw_clients_t *set = NULL;
	unsigned model[SPACE] = {0};
	for (unsigned step = 0; step < 2000; step++) {
		unsigned bits = test_random_below(&seed, 9);
		rw_prefix_t prefix = {{{192, 0, 2}, .family = AF_INET}, 32 - bits};
		prefix.addr.bytes[3] = test_random_below(&seed, SPACE) >> bits << bits;
		rw_set_operation_t operation = test_random_below(&seed, 3);
		set = rw_clients_combine(&arena, set, operation, rw_clients_of(&arena, &prefix));
		for (unsigned i = 0; i < SPACE; i++) {
			bool inside = i >> bits == (unsigned)prefix.addr.bytes[3] >> bits;
			if (operation == RW_UNITE) {
				model[i] |= inside;
			} else {
				model[i] &= inside == (operation == RW_INTERSECT);
			}
		}
		unsigned covered[SPACE] = {0};
		rw_clients_each(set, mark, covered);
		assert_memory_equal(covered, model, sizeof(model));
	}
	rw_arena_clear(&arena);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(test_sets_agree_with_a_table)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
