#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "endpoint.h"
#include "protocol.h"
#include "unit.h"

#define REQUEST(words) "{\"version\":1,\"words\":[" words "]}\n"

typedef struct fixture {
	uv_loop_t loop;
	char folder[32];
	char path[48];
	rw_admin_t *admin;
	rw_call_t *waiting;
} fixture_t;

static void echo(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)context;
	rw_call_succeed(call, json_pack("{ss}", "said", arguments.at[0]));
}

static void keep_waiting(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	((fixture_t *)context)->waiting = call;
}

static const rw_admin_command_t *const commands[] = {
	&(rw_admin_command_t){"say it", .min_arguments = 1, .max_arguments = 1, .handle = echo},
	&(rw_admin_command_t){"wait", .handle = keep_waiting},
	NULL,
};

static rw_admin_t *open_admin(fixture_t *fixture)
{
	rw_error_t error;
	return rw_admin_open(&(rw_admin_setup_t){&fixture->loop, fixture->path, commands, fixture},
			     &error);
}

static int set_up(void **state)
{
	fixture_t *fixture = *state = calloc(1, sizeof(*fixture));
	snprintf(fixture->folder, sizeof(fixture->folder), "/tmp/rootward-XXXXXX");
	snprintf(fixture->path, sizeof(fixture->path), "%s/socket", mkdtemp(fixture->folder));
	uv_loop_init(&fixture->loop);
	fixture->admin = open_admin(fixture);
	return fixture->admin == NULL;
}

/* Fails if a handle or the socket file is left. */
static int tear_down(void **state)
{
	fixture_t *fixture = *state;
	rw_admin_close(fixture->admin);
	uv_run(&fixture->loop, UV_RUN_DEFAULT);
	int status = uv_loop_close(&fixture->loop) | rmdir(fixture->folder);
	free(fixture);
	return status;
}

/* A Unix socket delivers at once, so a few turns do all that can be done. */
static void settle(fixture_t *fixture)
{
	for (int turn = 0; turn < 8; turn++) {
		uv_run(&fixture->loop, UV_RUN_NOWAIT);
	}
}

static void say(fixture_t *fixture, int fd, const char *text)
{
	assert_int_equal(send(fd, text, strlen(text), 0), strlen(text));
	settle(fixture);
}

static int call_with(fixture_t *fixture, const char *text)
{
	rw_error_t error;
	int fd = rw_endpoint_connect(fixture->path, 1, &error);
	say(fixture, fd, text);
	return fd;
}

static bool has_reply(int fd)
{
	return recv(fd, (char[1]){0}, 1, MSG_DONTWAIT | MSG_PEEK) >= 0;
}

static void expect_reply(int fd, const char *part)
{
	char reply[1024] = "";
	assert_true(recv(fd, reply, sizeof(reply) - 1, 0) > 0);
	assert_non_null(strstr(reply, part));
	close(fd);
}

static void commands_are_found_by_all_their_words(void **state)
{
	int fd = call_with(*state, "{\"version\":1,");
	say(*state, fd, "\"words\":[\"say\",\"it\",\"hello\"]}\n");
	expect_reply(fd, "{\"version\":1,\"result\":{\"said\":\"hello\"}}\n");
	expect_reply(call_with(*state, REQUEST("\"say\"")), "unknown command 'say'");
	expect_reply(call_with(*state, REQUEST("\"say\",\"i\"")), "unknown command 'say i'");
	expect_reply(call_with(*state, REQUEST("\"say\",\"it\"")), "lacks an argument");
	expect_reply(call_with(*state, REQUEST("\"wait\",\"x\"")), "does not take the argument");
}

static void long_request_is_refused(void **state)
{
	char request[RW_ADMIN_REQUEST_MAX + 2] = "";
	memset(request, ' ', sizeof(request) - 1);
	expect_reply(call_with(*state, request), "longer than");
}

static void call_may_end_later(void **state)
{
	fixture_t *fixture = *state;
	int fd = call_with(fixture, REQUEST("\"wait\""));
	expect_reply(call_with(fixture, REQUEST("\"say\",\"it\",\"meanwhile\"")), "meanwhile");
	assert_false(has_reply(fd));
	rw_call_fail(fixture->waiting, &(rw_error_t){"too late"});
	settle(fixture);
	expect_reply(fd, "\"error\":\"too late\"");
}

static void call_outlives_the_socket(void **state)
{
	fixture_t *fixture = *state;
	int fd = call_with(fixture, REQUEST("\"wait\""));
	rw_admin_close(fixture->admin);
	fixture->admin = NULL;
	settle(fixture);
	assert_int_equal(recv(fd, (char[1]){0}, 1, 0), 0);
	rw_call_succeed(fixture->waiting, json_object());
	close(fd);
}

static void clients_beyond_the_limit_wait(void **state)
{
	int idle[RW_ADMIN_CLIENTS_MAX];
	for (size_t i = 0; i < RW_COUNT_OF(idle); i++) {
		idle[i] = call_with(*state, "{");
	}
	int fd = call_with(*state, REQUEST("\"say\",\"it\",\"at last\""));
	assert_false(has_reply(fd));
	for (size_t i = 0; i < RW_COUNT_OF(idle); i++) {
		close(idle[i]);
	}
	settle(*state);
	expect_reply(fd, "at last");
}

static void mode_ignores_the_umask(void **state)
{
	fixture_t *fixture = *state;
	static const mode_t masks[] = {0, 0077};
	for (size_t i = 0; i < RW_COUNT_OF(masks); i++) {
		rw_admin_close(fixture->admin);
		umask(masks[i]);
		fixture->admin = open_admin(fixture);
		struct stat file;
		assert_int_equal(stat(fixture->path, &file), 0);
		assert_int_equal(file.st_mode & 07777, 0660);
	}
}

static void socket_of_another_is_left_alone(void **state)
{
	fixture_t *fixture = *state;
	assert_null(open_admin(fixture));
	rw_admin_t *first = fixture->admin;
	unlink(fixture->path);
	fixture->admin = open_admin(fixture);
	rw_admin_close(first);
	expect_reply(call_with(fixture, REQUEST("\"say\",\"it\",\"alive\"")), "alive");
}

int main(void)
{
	signal(SIGPIPE, SIG_IGN);
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
	const struct CMUnitTest tests[] = {
		TEST(commands_are_found_by_all_their_words),
		TEST(long_request_is_refused),
		TEST(call_may_end_later),
		TEST(call_outlives_the_socket),
		TEST(clients_beyond_the_limit_wait),
		TEST(mode_ignores_the_umask),
		TEST(socket_of_another_is_left_alone),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
