/* Exchanges against a UDP socket of the test's own, on loopback. */
#include <unistd.h>

#include "rootward/loop.h"
#include "rootward/upstream.h"
#include "unit.h"

static uv_loop_t loop;
static rw_servers_t *servers;
static rw_upstream_t *upstream;
static rw_addr_t server_addr;
static int server;
static unsigned calls;
static rw_exchange_status_t last_status;

static int set_up(void **state)
{
	(void)state;
	struct sockaddr_storage name;
	assert_true(rw_addr_parse(&server_addr, "127.0.0.1", 0));
	socklen_t size = rw_addr_to_sockaddr(&server_addr, &name);
	server = socket(AF_INET, SOCK_DGRAM, 0);
	assert_int_equal(bind(server, (struct sockaddr *)&name, size), 0);
	assert_int_equal(getsockname(server, (struct sockaddr *)&name, &size), 0);
	assert_true(rw_addr_from_sockaddr(&server_addr, (struct sockaddr *)&name));
	rw_error_t error;
	uv_loop_init(&loop);
	servers = rw_servers_new(4096);
	upstream = rw_upstream_new(&loop, servers, &(rw_egress_t){.ipv4 = true}, &error);
	calls = 0;
	return upstream == NULL;
}

static int tear_down(void **state)
{
	(void)state;
	rw_upstream_close(upstream);
	rw_loop_close(&loop);
	rw_servers_free(servers);
	return close(server);
}

/* The context, if any, points to an exchange to cancel. */
static void on_done(void *context, const rw_exchange_result_t *result)
{
	calls++;
	uv_stop(&loop);
	last_status = result->status;
	if (context != NULL) {
		rw_exchange_cancel(*(rw_exchange_t **)context);
	}
}

static rw_exchange_t *ask(void *context)
{
	rw_question_t question = {
		.server = server_addr, .qname = RW_NAME_ROOT, .qtype = RW_TYPE_NS};
	rw_exchange_t *exchange = rw_upstream_ask(upstream, &question, on_done, context);
	assert_non_null(exchange);
	return exchange;
}

/* Returns the port that asked. */
static uint16_t serve(unsigned copies)
{
	uint8_t wire[512];
	struct sockaddr_storage peer;
	socklen_t peer_size = sizeof(peer);
	ssize_t size =
		recvfrom(server, wire, sizeof(wire), 0, (struct sockaddr *)&peer, &peer_size);
	rw_write16(wire + RW_FLAGS_AT, RW_FLAG_QR);
	for (unsigned i = 0; i < copies; i++) {
		assert_int_equal(sendto(server, wire, size, 0, (struct sockaddr *)&peer, peer_size),
				 size);
	}
	rw_addr_t addr;
	assert_true(rw_addr_from_sockaddr(&addr, (struct sockaddr *)&peer));
	return addr.port;
}

static void run_until_calls(unsigned count)
{
	while (calls < count) {
		uv_run(&loop, UV_RUN_ONCE);
	}
}

static void a_reused_socket_has_a_new_port(void **state)
{
	(void)state;
	unsigned near = 0;
	int last_port = 0;
	for (unsigned i = 1; i <= 200; i++) {
		ask(NULL);
		int port = serve(1);
		run_until_calls(i);
		assert_int_equal(last_status, RW_EXCHANGE_REPLIED);
		near += port - last_port < 100 && last_port - port < 100;
		last_port = port;
	}
	assert_in_range(near, 0, 30);
}

static void a_duplicate_reply_does_not_reach_the_next_exchange(void **state)
{
	(void)state;
	for (unsigned i = 1; i <= 10; i++) {
		ask(NULL);
		serve(3);
		run_until_calls(i);
	}
	assert_int_equal(rw_counter_get(&rw_upstream_stats(upstream)->mismatched), 0);
}

static void a_callback_may_cancel_an_exchange_that_is_ready(void **state)
{
	(void)state;
	static rw_exchange_t *pair[2];
	pair[0] = ask(&pair[1]);
	pair[1] = ask(&pair[0]);
	serve(1);
	serve(1);
	run_until_calls(1);
	uv_run(&loop, UV_RUN_NOWAIT);
	assert_int_equal(calls, 1);
}

static void a_failure_to_send_is_reported_from_the_loop(void **state)
{
	(void)state;
	rw_upstream_set_egress(upstream, &(rw_egress_t){.ipv6 = true});
	ask(NULL);
	assert_int_equal(calls, 0);
	run_until_calls(1);
	assert_int_equal(last_status, RW_EXCHANGE_UNREACHABLE);
}

static void a_reply_that_waits_unread_is_no_timeout(void **state)
{
	(void)state;
	ask(NULL);
	serve(1);
	usleep(450000);
	run_until_calls(1);
	assert_int_equal(last_status, RW_EXCHANGE_REPLIED);
}

static void silence_times_out(void **state)
{
	(void)state;
	ask(NULL);
	run_until_calls(1);
	assert_int_equal(last_status, RW_EXCHANGE_TIMEOUT);
	assert_int_equal(rw_counter_get(&rw_upstream_stats(upstream)->udp_queries), 1);
}

static void closing_cancels_what_is_in_flight(void **state)
{
	(void)state;
	ask(NULL);
	serve(1);
	rw_upstream_close(upstream);
	upstream = NULL;
	uv_run(&loop, UV_RUN_DEFAULT);
	assert_int_equal(calls, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_reused_socket_has_a_new_port),
		TEST(a_duplicate_reply_does_not_reach_the_next_exchange),
		TEST(a_callback_may_cancel_an_exchange_that_is_ready),
		TEST(a_failure_to_send_is_reported_from_the_loop),
		TEST(a_reply_that_waits_unread_is_no_timeout),
		TEST(silence_times_out),
		TEST(closing_cancels_what_is_in_flight),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
