#include "unit.h"

#include "rootward/exposition.h"

static char page[4096];

static rw_family_t open_family(const char *name)
{
	return (rw_family_t){
		.out = fmemopen(page, sizeof(page), "w"), .name = name, .help = "Help."};
}

static void test_labels_are_escaped(void **state)
{
	(void)state;
	rw_family_t family = open_family("x_total");
	rw_family_count(&family, RW_LABELS("a", "\"\\\n\xff", "b", ""), UINT64_MAX);
	rw_family_time(&family, NULL, 1000002);
	fclose(family.out);
	assert_string_equal(page,
			    "# HELP x_total Help.\n# TYPE x_total counter\n"
			    "x_total{a=\"\\\"\\\\\\\\010\\\\255\",b=\"\"} 18446744073709551615\n"
			    "x_total 1.000002\n");
}

static void test_buckets_include_their_bounds_and_add_up(void **state)
{
	(void)state;
	rw_histogram_t histogram = {0};
	const uint64_t times_us[] = {0, 1, 2, 3, 4, 5, 1 << 24, (1 << 24) + 1, 3600000000};
	for (size_t i = 0; i < RW_COUNT_OF(times_us); i++) {
		rw_histogram_add(&histogram, times_us[i]);
	}
	rw_family_t family = open_family("t");
	rw_family_histogram(&family, &histogram);
	fclose(family.out);
	assert_non_null(strstr(page, "# TYPE t histogram\nt_bucket{le=\"0.000001\"} 2\n"
				     "t_bucket{le=\"0.000002\"} 3\nt_bucket{le=\"0.000004\"} 5\n"));
	assert_non_null(strstr(page, "t_bucket{le=\"16.777216\"} 7\nt_bucket{le=\"+Inf\"} 9\n"
				     "t_sum 3633.554448\nt_count 9\n"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_labels_are_escaped),
		cmocka_unit_test(test_buckets_include_their_bounds_and_add_up),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
