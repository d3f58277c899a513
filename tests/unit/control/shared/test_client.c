/* The client against a server that the test plays, on a Unix socket. */
#include "unit.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/un.h>
#include <unistd.h>

#include "rootward/shared.h"

#define PONG "+PONG\r\n"
#define ABSENT ":-2\r\n$0\r\n\r\n"

static const rw_shared_key_t key = {1, (const uint8_t *)"\7example", RW_TYPE_A};

typedef struct rig {
	char folder[32];
	struct sockaddr_un address;
	rw_redis_config_t config;
	uv_loop_t loop;
	rw_shared_t *shared;
	rw_shared_client_t *client;
	int server;
	unsigned misses;
} rig_t;

static rw_shared_stats_t stats_of(const rig_t *rig)
{
	rw_shared_stats_t stats;
	rw_shared_read_stats(rig->shared, &stats);
	return stats;
}

static void say(rig_t *rig, const char *text)
{
	assert_int_equal(write(rig->server, text, strlen(text)), strlen(text));
	uv_run(&rig->loop, UV_RUN_NOWAIT);
}

static void open_rig(rig_t *rig)
{
	*rig = (rig_t){.folder = "/tmp/rootward-XXXXXX", .address.sun_family = AF_UNIX};
	assert_non_null(mkdtemp(rig->folder));
	sprintf(rig->address.sun_path, "%s/redis", rig->folder);
	int listener = socket(AF_UNIX, SOCK_STREAM, 0);
	assert_int_equal(bind(listener, (struct sockaddr *)&rig->address, sizeof(rig->address)), 0);
	assert_int_equal(listen(listener, 1), 0);
	rig->config = (rw_redis_config_t){
		.place.path = rig->address.sun_path, .secret.size = 16, .timeout_ms = 60000};
	uv_loop_init(&rig->loop);
	rig->shared = rw_shared_new(&rig->config, 1);
	rig->client = rw_shared_client_new(rig->shared, 0, &rig->loop);
	uv_run(&rig->loop, UV_RUN_NOWAIT);
	rig->server = accept(listener, NULL, NULL);
	close(listener);
	say(rig, PONG);
	say(rig, PONG);
	assert_true(stats_of(rig).connected);
}

static void close_rig(rig_t *rig)
{
	rw_shared_client_close(rig->client);
	uv_run(&rig->loop, UV_RUN_DEFAULT);
	assert_int_equal(uv_loop_close(&rig->loop), 0);
	rw_shared_free(rig->shared);
	close(rig->server);
	unlink(rig->address.sun_path);
	rmdir(rig->folder);
}

static void on_done(void *context, const rw_shared_hit_t *hit)
{
	rig_t *rig = context;
	assert_null(hit);
	rig->misses++;
}

static rw_inquiry_t *ask(rig_t *rig)
{
	return rw_shared_get(rig->client, &key, false, (rw_inquiry_t){on_done, rig});
}

static void any_reply_ends_in_one_miss(void **state)
{
	(void)state;
	static const struct {
		const char *reply;
		bool is_fatal;
	} cases[] = {
		{ABSENT, false},
		{":9223372036854775807\r\n$5\r\nhello\r\n", false},
		{"-ERR\r\n-WRONGTYPE\r\n", false},
		{"*1\r\n:1\r\n*-1\r\n", false},
		{ABSENT "+nobody asked\r\n", true},
		{"HTTP/1.1 400\r\n", true},
		{"*2147483647\r\n", true},
		{"*1\r\n*1\r\n*1\r\n*1\r\n*1\r\n*1\r\n*1\r\n*1\r\n*1\r\n*1\r\n$x\r\n", true},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rig_t rig;
		open_rig(&rig);
		assert_non_null(ask(&rig));
		say(&rig, cases[i].reply);
		assert_int_equal(rig.misses, 1);
		assert_int_equal(stats_of(&rig).outages, cases[i].is_fatal);
		close_rig(&rig);
	}
}

static void an_endless_reply_is_cut_off(void **state)
{
	(void)state;
	rig_t rig;
	open_rig(&rig);
	ask(&rig);
	say(&rig, "$2000000000\r\n");
	char filler[8193] = "";
	memset(filler, 'x', sizeof(filler) - 1);
	for (int i = 0; i < 256 && rig.misses == 0; i++) {
		say(&rig, filler);
	}
	assert_int_equal(rig.misses, 1);
	close_rig(&rig);
}

static void only_the_first_asker_pays_for_a_stall(void **state)
{
	(void)state;
	rig_t rig;
	open_rig(&rig);
	rig.config.timeout_ms = 1;
	for (unsigned stall = 1; stats_of(&rig).connected; stall++) {
		assert_in_range(stall, 1, 3);
		assert_non_null(ask(&rig));
		while (rig.misses < stall) {
			uv_run(&rig.loop, UV_RUN_ONCE);
		}
		assert_null(ask(&rig));
		if (stats_of(&rig).connected) {
			say(&rig, ABSENT);
		}
		assert_int_equal(rig.misses, stall);
	}
	assert_int_equal(stats_of(&rig).outages, 1);
	close_rig(&rig);
}

static void requests_are_bounded_and_can_be_abandoned(void **state)
{
	(void)state;
	rig_t rig;
	open_rig(&rig);
	ask(&rig)->done = NULL;
	unsigned asked = 0;
	while (ask(&rig) != NULL) {
		assert_in_range(++asked, 1, 1024);
	}
	shutdown(rig.server, SHUT_RDWR);
	uv_run(&rig.loop, UV_RUN_NOWAIT);
	assert_int_equal(rig.misses, asked);
	close_rig(&rig);
}

int main(void)
{
	signal(SIGPIPE, SIG_IGN);
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_reply_ends_in_one_miss),
		cmocka_unit_test(an_endless_reply_is_cut_off),
		cmocka_unit_test(only_the_first_asker_pays_for_a_stall),
		cmocka_unit_test(requests_are_bounded_and_can_be_abandoned),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
