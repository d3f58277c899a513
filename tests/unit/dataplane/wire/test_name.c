#include "messages.h"

static int sign(int value)
{
	return (value > 0) - (value < 0);
}

/* Short labels from few bytes, so that names often share parts and bytes pose as lengths. */
static void random_name(uint64_t *seed, uint8_t name[RW_NAME_MAX])
{
	for (uint32_t labels = test_random_below(seed, 5); labels > 0; labels--) {
		*name++ = (uint8_t)(1 + test_random_below(seed, 2));
		for (unsigned left = name[-1]; left > 0; left--) {
			*name++ = (uint8_t) "\1a\377"[test_random_below(seed, 4)];
		}
	}
	*name = 0;
}

static void text_is_parsed_and_escaped(void **state)
{
	(void)state;
	assert_memory_equal(TEST_NAME("WWW.Example"), "\3www\7example", 13);
	assert_memory_equal(TEST_NAME("a\\.b.\\065\\000."), "\3a.b\2a\0", 8);
	assert_string_equal(RW_NAME_TEXT(TEST_NAME(".")), ".");
	assert_string_equal(RW_NAME_TEXT((const uint8_t *)"\5a.\n\"\\\1\377"),
			    "a\\.\\010\\034\\\\.\\255.");
	const char *bad[] = {"",     "..",    ".a",	"a..b", "a\\",
			     "a\\1", "a\\25", "a\\256", "a b",	"a\n"};
	for (size_t i = 0; i < RW_COUNT_OF(bad); i++) {
		assert_false(rw_name_parse((uint8_t[RW_NAME_MAX]){0}, bad[i]));
	}
}

static void size_limits_are_exact(void **state)
{
	(void)state;
	uint8_t name[RW_NAME_MAX];
	char text[300];
	snprintf(text, sizeof(text), "%063d.%063d.%063d.%061d", 0, 0, 0, 0);
	assert_true(rw_name_parse(name, text));
	assert_int_equal(rw_name_check(name, RW_NAME_MAX), RW_NAME_MAX);
	assert_int_equal(rw_name_check(name, RW_NAME_MAX - 1), 0);
	snprintf(text, sizeof(text), "%063d.%063d.%063d.%061d.a", 0, 0, 0, 0);
	assert_false(rw_name_parse(name, text));
	snprintf(text, sizeof(text), "%063d.%063d.%063d.%062d", 0, 0, 0, 0);
	assert_false(rw_name_parse(name, text));
	snprintf(text, sizeof(text), "%064d", 0);
	assert_false(rw_name_parse(name, text));
	uint8_t too_long[300] = {[0] = 63, [64] = 63, [128] = 63, [192] = 62};
	assert_int_equal(rw_name_check(too_long, sizeof(too_long)), 0);
	assert_int_equal(rw_name_check((uint8_t[100]){64}, 100), 0);
}

static void ancestors_point_into_the_name(void **state)
{
	(void)state;
	const uint8_t *name = TEST_NAME("a.b.c");
	assert_int_equal(rw_name_labels(name), 3);
	assert_ptr_equal(rw_name_parent(name), name + 2);
	assert_ptr_equal(rw_name_parent(name + 6), name + 6);
	assert_ptr_equal(rw_name_suffix(name, 1), name + 4);
	assert_ptr_equal(rw_name_suffix(name, 9), name);
	assert_ptr_equal(rw_name_common_ancestor(name, TEST_NAME("x.a.y.c")), name + 4);
	assert_ptr_equal(rw_name_common_ancestor(name, TEST_NAME("a.b.d")), name + 6);
}

static bool is_ancestor(const uint8_t *zone, const uint8_t *name)
{
	return rw_name_equal(rw_name_suffix(name, rw_name_labels(zone)), zone);
}

static void random_names_agree_with_ldns(void **state)
{
	(void)state;
	uint64_t seed = 1;
	for (int round = 0; round < 20000; round++) {
		uint8_t a[RW_NAME_MAX], b[RW_NAME_MAX];
		random_name(&seed, a);
		random_name(&seed, b);
		ldns_rdf *their_a = ldns_dname_new_frm_str(RW_NAME_TEXT(a));
		ldns_rdf *their_b = ldns_dname_new_frm_str(RW_NAME_TEXT(b));
		assert_memory_equal(ldns_rdf_data(their_a), a, rw_name_size(a));
		assert_true(rw_name_equal(TEST_NAME(RW_NAME_TEXT(a)), a));
		assert_int_equal(sign(rw_name_compare(a, b)), ldns_dname_compare(their_a, their_b));
		assert_int_equal(rw_name_within(a, b), is_ancestor(b, a));
		assert_int_equal(rw_name_below(a, b), is_ancestor(b, a) && !rw_name_equal(a, b));
		assert_true(rw_name_within(b, rw_name_common_ancestor(a, b)));
		ldns_rdf_deep_free(their_a);
		ldns_rdf_deep_free(their_b);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_is_parsed_and_escaped),
		cmocka_unit_test(size_limits_are_exact),
		cmocka_unit_test(ancestors_point_into_the_name),
		cmocka_unit_test(random_names_agree_with_ldns),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
