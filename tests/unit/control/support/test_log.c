#include "unit.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "rootward/log.h"

typedef struct capture {
	int real_stderr;
	char text[1 << 17];
} capture_t;

static int start_capture(void **state)
{
	capture_t *capture = test_calloc(1, sizeof(*capture));
	*state = capture;
	capture->real_stderr = dup(STDERR_FILENO);
	int memory = memfd_create("log", MFD_CLOEXEC);
	dup2(memory, STDERR_FILENO);
	rw_log_set_level(RW_LOG_INFO);
	return close(memory);
}

static int stop_capture(void **state)
{
	capture_t *capture = *state;
	dup2(capture->real_stderr, STDERR_FILENO);
	close(capture->real_stderr);
	test_free(capture);
	return 0;
}

static const char *logged(capture_t *capture)
{
	assert_true(pread(STDERR_FILENO, capture->text, sizeof(capture->text) - 1, 0) >= 0);
	return capture->text;
}

static size_t count_lines(const char *text)
{
	size_t lines = 0;
	for (; *text != '\0'; text++) {
		lines += *text == '\n';
	}
	return lines;
}

static void test_levels_and_escapes(void **state)
{
	rw_log(RW_LOG_DEBUG, "unwanted");
	rw_log(RW_LOG_WARNING, "name %s", "a\nerror: b\033");
	assert_string_equal(logged(*state), "warning: name a\\010error: b\\027\n");
}

static void test_a_long_line_is_cut(void **state)
{
	char text[9000] = {0};
	memset(text, '\t', sizeof(text) - 1);
	rw_log(RW_LOG_ERROR, "long %s", text);
	assert_in_range(strlen(logged(*state)), 4000, 4096);
	assert_int_equal(count_lines(logged(*state)), 1);
}

static void flood(void)
{
	rw_log(RW_LOG_INFO, "flood");
}

static void test_a_flood_is_limited_and_counted(void **state)
{
	for (int i = 0; i < 5000; i++) {
		flood();
	}
	assert_in_range(count_lines(logged(*state)), 1000, 1200);
	rw_log(RW_LOG_INFO, "another site");
	assert_non_null(strstr(logged(*state), "another site"));
	usleep(600000);
	flood();
	const char *report = strstr(logged(*state), "another site\ninfo: flood (");
	assert_non_null(report);
	assert_non_null(strstr(report, " similar lines suppressed)\n"));
}

static void test_clients_provoke_few_lines(void **state)
{
	for (int i = 0; i < 500; i++) {
		rw_log_provoked(RW_LOG_INFO, "provoked");
	}
	assert_in_range(count_lines(logged(*state)), 20, 60);
}

static void test_the_journal_gets_priorities_and_others_the_time(void **state)
{
	struct stat file;
	assert_int_equal(fstat(STDERR_FILENO, &file), 0);
	char stream[48];
	snprintf(stream, sizeof(stream), "%lu:%lu", file.st_dev, file.st_ino);
	setenv("JOURNAL_STREAM", stream, 1);
	rw_log_start_stamping();
	rw_log(RW_LOG_WARNING, "one");
	setenv("JOURNAL_STREAM", "1:1", 1);
	rw_log_start_stamping();
	rw_log(RW_LOG_ERROR, "two");
	const char *pattern = "<4>warning: one\n2???"
			      "-??"
			      "-??T??:??:??.???Z error: two\n";
	assert_int_equal(fnmatch(pattern, logged(*state), 0), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(test_levels_and_escapes, start_capture,
						stop_capture),
		cmocka_unit_test_setup_teardown(test_a_long_line_is_cut, start_capture,
						stop_capture),
		cmocka_unit_test_setup_teardown(test_a_flood_is_limited_and_counted, start_capture,
						stop_capture),
		cmocka_unit_test_setup_teardown(test_clients_provoke_few_lines, start_capture,
						stop_capture),
		cmocka_unit_test_setup_teardown(
			test_the_journal_gets_priorities_and_others_the_time, start_capture,
			stop_capture),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
