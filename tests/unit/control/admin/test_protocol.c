#include <stdlib.h>

#include "protocol.h"
#include "unit.h"

static void bad_requests_are_named(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"status", "not JSON"},
		{"[]", "protocol version"},
		{"{\"version\":2,\"words\":[\"a\"]}", "protocol version"},
		{"{\"version\":1,\"words\":\"a\"}", "needs a list"},
		{"{\"version\":1,\"words\":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]}", "needs a list"},
		{"{\"version\":1,\"words\":[\"a\",2]}", "word 2"},
		{"{\"version\":1,\"words\":[\"a\\u0000\"]}", "not JSON"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_admin_request_t request;
		rw_error_t error;
		assert_false(
			rw_admin_read_request(&request, cases[i][0], strlen(cases[i][0]), &error));
		assert_non_null(strstr(error.text, cases[i][1]));
		json_decref(request.json);
	}
}

static void any_cause_crosses_as_one_printable_line(void **state)
{
	(void)state;
	uint64_t seed = 1;
	for (int round = 0; round < 2000; round++) {
		char cause[8] = "<";
		for (size_t i = 1; i < sizeof(cause) - 1; i++) {
			cause[i] = (char)test_random(&seed);
		}
		char *line = rw_admin_write_error(cause);
		assert_ptr_equal(strchr(line, '\n'), line + strlen(line) - 1);
		rw_error_t error;
		assert_null(rw_admin_read_reply(line, strlen(line), &error));
		assert_int_equal(error.text[0], '<');
		for (const char *at = error.text; *at != '\0'; at++) {
			assert_true((uint8_t)*at >= ' ');
		}
		free(line);
	}
}

static void results_print_as_a_list(void **state)
{
	(void)state;
	json_t *result = json_pack("{s[ss] s{sb sn} s[{si so}]}", "list", "a", "b", "inner", "on",
				   1, "gone", "ports", "id", 7, "name", rw_admin_text("\033\377"));
	char text[512];
	FILE *out = fmemopen(text, sizeof(text), "w");
	rw_admin_print(out, result);
	fclose(out);
	json_decref(result);
	assert_string_equal(text, "list:                 a, b\n"
				  "inner:\n"
				  "  on:                 yes\n"
				  "  gone:               none\n"
				  "ports:\n"
				  "  - id:               7\n"
				  "    name:             \\027\\255\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bad_requests_are_named),
		cmocka_unit_test(any_cause_crosses_as_one_printable_line),
		cmocka_unit_test(results_print_as_a_list),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
