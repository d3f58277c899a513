#include "cli.h"
#include "unit.h"

enum { FILE_OPTION, FLAG_OPTION };

static const rw_command_t command = {
	.name = "try",
	.operands = "WORD...",
	.options = {{"--file", "FILE", ""}, {"--flag", NULL, ""}},
};

#define WORDS(...)                                                                                 \
	((rw_words_t){(const char *[]){__VA_ARGS__}, RW_COUNT_OF(((const char *[]){__VA_ARGS__}))})

static rw_invocation_t parse(rw_words_t words)
{
	rw_invocation_t invocation;
	rw_error_t error;
	assert_true(rw_cli_parse(&command, words, &invocation, &error));
	return invocation;
}

static void assert_refused(rw_words_t words, const char *cause)
{
	rw_invocation_t invocation;
	rw_error_t error;
	assert_false(rw_cli_parse(&command, words, &invocation, &error));
	assert_string_equal(error.text, cause);
}

static void options_stand_anywhere(void **state)
{
	(void)state;
	rw_invocation_t invocation = parse(WORDS("a", "--file", "x", "-", "--flag"));
	assert_string_equal(invocation.options[FILE_OPTION], "x");
	assert_non_null(invocation.options[FLAG_OPTION]);
	assert_int_equal(invocation.operand_count, 2);
	assert_string_equal(invocation.operands[1], "-");
	assert_string_equal(parse(WORDS("--file=x=y")).options[FILE_OPTION], "x=y");
	assert_true(parse(WORDS("a", "-h", "--junk")).help);
}

static void two_dashes_end_the_options(void **state)
{
	(void)state;
	rw_invocation_t invocation = parse(WORDS("--", "--flag", "--"));
	assert_null(invocation.options[FLAG_OPTION]);
	assert_int_equal(invocation.operand_count, 2);
}

static void mistakes_are_named(void **state)
{
	(void)state;
	assert_refused(WORDS("--fil", "x"), "unknown option '--fil'");
	assert_refused(WORDS("--file"), "--file needs a FILE");
	assert_refused(WORDS("--file="), "--file needs a FILE");
	assert_refused(WORDS("--flag=1"), "--flag takes no value");
	assert_refused(WORDS("--flag", "--flag"), "--flag is given twice");

	const char *many[RW_OPERANDS_MAX + 1];
	for (size_t i = 0; i < RW_COUNT_OF(many); i++) {
		many[i] = "a";
	}
	assert_refused((rw_words_t){many, RW_COUNT_OF(many)}, "unexpected argument 'a'");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(options_stand_anywhere),
		cmocka_unit_test(two_dashes_end_the_options),
		cmocka_unit_test(mistakes_are_named),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
