/* What needs no server. tests/system/test_sources.py has the rest. */
#include "unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/fetch.h"
#include "rootward/file.h"

#define ZONE(serial) ". 60 SOA a. b. " #serial " 2 3 4 5\n"

typedef struct rig {
	uv_loop_t loop;
	char path[32];
	rw_egress_t egress; /* both families are off */
	rw_source_t source;
	rw_fetch_setup_t setup;
	rw_fetch_result_t result;
	unsigned calls;
} rig_t;

static void forget_result(rig_t *rig)
{
	rw_zonedata_free(rig->result.zone);
	free(rig->result.bytes);
}

static void on_done(const rw_fetch_result_t *result, void *context)
{
	rig_t *rig = context;
	forget_result(rig);
	rig->result = *result;
	rig->calls++;
}

static void aim(rig_t *rig, const char *prefix, const char *rest)
{
	char uri[64];
	snprintf(uri, sizeof(uri), "%s%s", prefix, rest);
	assert_true(rw_source_parse(&rig->source, uri, RW_NAME_ROOT, &(rw_error_t){0}));
}

static void publish(rig_t *rig, const char *text)
{
	assert_true(rw_file_write_atomic(rig->path, text, strlen(text), 0600, &(rw_error_t){0}));
}

static int open_rig(void **state)
{
	rig_t *rig = *state = malloc(sizeof(*rig));
	*rig = (rig_t){.path = "/tmp/rootward-fetch-XXXXXX"};
	close(mkstemp(rig->path));
	rig->setup = (rw_fetch_setup_t){.loop = &rig->loop,
					.egress = &rig->egress,
					.source = &rig->source,
					.origin = RW_NAME_ROOT,
					.limits = RW_ZONEDATA_ROOT_LIMITS,
					.done = on_done,
					.context = rig};
	aim(rig, "file://", rig->path);
	publish(rig, ZONE(1));
	return uv_loop_init(&rig->loop);
}

/* Fails if a handle is left. */
static int close_rig(void **state)
{
	rig_t *rig = *state;
	int status = uv_loop_close(&rig->loop);
	unlink(rig->path);
	forget_result(rig);
	free(rig);
	return status;
}

static rw_fetch_outcome_t fetch(rig_t *rig)
{
	rig->calls = 0;
	assert_non_null(rw_fetch_start(&rig->setup));
	assert_int_equal(rig->calls, 0);
	uv_run(&rig->loop, UV_RUN_DEFAULT);
	assert_int_equal(rig->calls, 1);
	return rig->result.outcome;
}

static void expect_failure(rig_t *rig, const char *cause)
{
	assert_int_equal(fetch(rig), RW_FETCH_FAILED);
	if (strstr(rig->result.cause.text, cause) == NULL) {
		fail_msg("%s", rig->result.cause.text);
	}
}

static void test_a_file_is_read_again_only_when_it_changes(void **state)
{
	rig_t *rig = *state;
	assert_int_equal(fetch(rig), RW_FETCH_NEW);
	rig->setup.stamp = rig->result.stamp;
	assert_int_equal(fetch(rig), RW_FETCH_UNCHANGED);
	publish(rig, ZONE(2));
	assert_int_equal(fetch(rig), RW_FETCH_NEW);
	assert_int_equal(rig->result.serial, 2);
}

static void test_plain_bytes(void **state)
{
	rig_t *rig = *state;
	rig->setup.origin = NULL;
	assert_int_equal(fetch(rig), RW_FETCH_NEW);
	assert_string_equal(rig->result.bytes, ZONE(1));
	rig->setup.limits.bytes = rig->result.size - 1;
	expect_failure(rig, "limit");
}

static void test_failures(void **state)
{
	rig_t *rig = *state;
	publish(rig, "<html>\n");
	expect_failure(rig, "line 1");
	aim(rig, "file:", "/dev/zero");
	expect_failure(rig, "not a regular file");
	aim(rig, "axfr:", "192.0.2.1/.");
	expect_failure(rig, "resolver.ipv4");
	aim(rig, "https:", "//host.example/");
	expect_failure(rig, "both off");
}

static void test_cancel_before_and_during_the_job(void **state)
{
	rig_t *rig = *state;
	rw_fetch_cancel(rw_fetch_start(&rig->setup));
	uv_run(&rig->loop, UV_RUN_DEFAULT);
	assert_int_equal(rig->calls, 0);
	for (unsigned round = 0; round < 20; round++) {
		rig->calls = 0;
		rw_fetch_t *started = rw_fetch_start(&rig->setup);
		uv_run(&rig->loop, UV_RUN_NOWAIT);
		unsigned calls = rig->calls; /* the job may have been that quick */
		rw_fetch_cancel(calls == 0 ? started : NULL);
		uv_run(&rig->loop, UV_RUN_DEFAULT);
		assert_int_equal(rig->calls, calls);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_rig, close_rig)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_a_file_is_read_again_only_when_it_changes),
		TEST(test_plain_bytes),
		TEST(test_failures),
		TEST(test_cancel_before_and_during_the_job),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
