#include "unit.h"

#include "rootward/suffix.h"
#include "rootward/zones.h"

enum { NAMES = 60, DEPTH_MOST = 6, SIZE_MOST = 2 * DEPTH_MOST + 1 };

static void random_name(uint8_t *name, uint64_t *seed)
{
	for (unsigned left = test_random_below(seed, DEPTH_MOST + 1); left > 0; left--) {
		*name++ = 1;
		*name++ = (uint8_t)('a' + test_random_below(seed, 3));
	}
	*name = 0;
}

static const uint8_t *closest(uint8_t names[][SIZE_MOST], size_t count, const uint8_t *name)
{
	const uint8_t *best = NULL;
	for (size_t i = 0; i < count; i++) {
		if (rw_name_within(name, names[i]) && (!best || rw_name_below(names[i], best))) {
			best = names[i];
		}
	}
	return best;
}

static void agrees_with_a_linear_search(void **state)
{
	(void)state;
	uint64_t seed = 1;
	uint8_t names[NAMES][SIZE_MOST], name[SIZE_MOST];
	for (size_t count = 0; count <= NAMES; count++) {
		rw_suffix_map_t *map = rw_suffix_map_new(count);
		for (size_t i = 0; i < count; i++) {
			random_name(names[i], &seed);
			bool is_new = closest(names, i + 1, names[i]) == names[i];
			assert_int_equal(rw_suffix_map_add(map, names[i], names[i]), is_new);
		}
		for (size_t probe = 0; probe < 500; probe++) {
			random_name(name, &seed);
			const uint8_t *best = closest(names, count, name);
			assert_ptr_equal(rw_suffix_map_match(map, name), best);
			assert_ptr_equal(rw_suffix_map_get(map, name),
					 best != NULL && rw_name_equal(best, name) ? best : NULL);
		}
		rw_suffix_map_free(map);
	}
}

static void a_full_map_refuses(void **state)
{
	(void)state;
	rw_suffix_map_t *map = rw_suffix_map_new(1);
	assert_true(rw_suffix_map_add(map, RW_NAME_ROOT, map));
	assert_false(rw_suffix_map_add(map, (const uint8_t *)"\1a", map));
	rw_suffix_map_free(map);
}

static void zones_are_copied_and_the_first_wins(void **state)
{
	(void)state;
	uint8_t name[] = "\4corp";
	rw_addr_t addrs[] = {{.port = 1}, {.port = 2}, {.port = 3}};
	rw_zone_t given[] = {
		{.name = name, .addrs = addrs, .addr_count = 2},
		{.name = name, .addrs = addrs + 2, .addr_count = 1},
	};
	rw_zones_t *zones = rw_zones_new(given, RW_COUNT_OF(given));
	name[1] = 'w';
	addrs[1].port = 0;
	assert_null(rw_zones_match(zones, name));
	const rw_zone_t *zone = rw_zones_match(zones, (const uint8_t *)"\3www\4corp");
	assert_int_equal(zone->addr_count, 2);
	assert_int_equal(zone->addrs[1].port, 2);
	rw_zones_free(zones);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(agrees_with_a_linear_search),
		cmocka_unit_test(a_full_map_refuses),
		cmocka_unit_test(zones_are_copied_and_the_first_wins),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
