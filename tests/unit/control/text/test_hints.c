#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/text.h"
#include "unit.h"

static bool parse(rw_hints_t *hints, const char *text, rw_error_t *error)
{
	return rw_hints_parse(hints, text, strlen(text), error);
}

static void test_only_root_servers_count(void **state)
{
	(void)state;
	rw_hints_t hints;
	rw_error_t error;
	assert_true(parse(&hints,
			  "A. A 192.0.2.1\n. NS a.\na. A 192.0.2.1\ntld. NS b.\nb. A 192.0.2.2\n"
			  "a. CH A 192.0.2.3\n",
			  &error));
	assert_int_equal(hints.count, 1);
	assert_string_equal(RW_ADDR_TEXT(&hints.addresses[0]), "192.0.2.1:53");

	assert_false(parse(&hints, "a. A 192.0.2.1", &error));
	assert_non_null(strstr(error.text, "no NS record"));
	assert_false(parse(&hints, ". NS a.", &error));
	assert_non_null(strstr(error.text, "A or AAAA"));
}

static void test_too_many_addresses(void **state)
{
	(void)state;
	char text[4096] = ". NS a.\n";
	for (unsigned i = 0; i <= RW_HINTS_MAX; i++) {
		sprintf(text + strlen(text), "a. A 192.0.2.%u\n", i);
	}
	rw_hints_t hints;
	rw_error_t error;
	assert_false(parse(&hints, text, &error));
	assert_string_equal(error.text, "line 66: more than 64 root server addresses");
}

static void load_published(rw_hints_t *hints, const char *file, size_t addresses)
{
	char path[1024];
	snprintf(path, sizeof(path), "%s/data/hints/%s", getenv("RW_SHARED") ?: "", file);
	if (access(path, R_OK) != 0) {
		print_message("there is no %s\n", path);
		skip();
	}
	rw_error_t error;
	assert_true(rw_hints_load(hints, path, &error));
	assert_int_equal(hints->count, addresses);
}

static void test_published_files(void **state)
{
	(void)state;
	rw_hints_t published;
	load_published(&published, "dig-output-2018.ca", 13);
	load_published(&published, "named-2017.root", 26);
	load_published(&published, "named-2021.root", 26);
	load_published(&published, "named-2026.root", 26);

	rw_hints_t builtin;
	rw_error_t error;
	assert_true(rw_hints_builtin(&builtin, &error));
	assert_int_equal(builtin.count, published.count);
	assert_memory_equal(builtin.addresses, published.addresses,
			    builtin.count * sizeof(rw_addr_t));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_only_root_servers_count),
		cmocka_unit_test(test_too_many_addresses),
		cmocka_unit_test(test_published_files),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
