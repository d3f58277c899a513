#include "checkup.h"

#include <netinet/in.h>
#include <poll.h>
#include <unistd.h>

#include "ctl.h"
#include "rootward/clock.h"
#include "rootward/message.h"
#include "rootward/random.h"

static bool await_reply(int fd, uint64_t deadline_us, rw_error_t *reason)
{
	uint64_t now_us = rw_clock_us();
	int left_ms = now_us < deadline_us ? (int)((deadline_us - now_us) / 1000) : 0;
	return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, left_ms) == 1 ||
	       rw_fail(reason, "no reply within %d ms", RW_CHECKUP_PATIENCE_MS);
}

/* From the loopback, so that no other node with this address can answer. */
static bool connect_locally(int fd, const rw_addr_t *addr)
{
	struct sockaddr_storage from, to;
	rw_addr_t loopback;
	rw_addr_parse(&loopback, addr->family == AF_INET ? "127.0.0.1" : "::1", 0);
	return bind(fd, (struct sockaddr *)&from, rw_addr_to_sockaddr(&loopback, &from)) == 0 &&
	       connect(fd, (struct sockaddr *)&to, rw_addr_to_sockaddr(addr, &to)) == 0;
}

static bool judge_reply(const uint8_t *query, const uint8_t *reply, rw_error_t *reason)
{
	uint16_t flags = rw_read16(reply + RW_FLAGS_AT);
	unsigned rcode = flags & RW_FLAG_RCODE;
	if (rw_read16(reply) != rw_read16(query) || !(flags & RW_FLAG_QR)) {
		return rw_fail(reason, "the reply is not to the query");
	}
	return rcode == RW_RCODE_NOERROR ||
	       rw_fail(reason, "the reply is %s%s", rw_rcode_text(rcode),
		       rcode == RW_RCODE_REFUSED ? "; 'allow' must hold the loopback" : "");
}

/* Asks for ". SOA", which any working resolver has, and which the asking keeps in its cache. */
static bool exchange(int fd, const rw_addr_t *addr, uint64_t deadline_us, rw_error_t *reason)
{
	static const uint8_t question[] = {0, 0, RW_TYPE_SOA, 0, RW_CLASS_IN};
	uint8_t query[RW_HEADER_SIZE + sizeof(question)] = {0};
	rw_random_bytes(query, sizeof(uint16_t));
	rw_write16(query + RW_FLAGS_AT, RW_FLAG_RD);
	rw_write16(query + RW_QDCOUNT_AT, 1);
	memcpy(query + RW_HEADER_SIZE, question, sizeof(question));
	if (!connect_locally(fd, addr) || send(fd, query, sizeof(query), 0) < 0) {
		return rw_fail(reason, "%m; is it an address of this host?");
	}
	if (!await_reply(fd, deadline_us, reason)) {
		return false;
	}
	uint8_t reply[RW_HEADER_SIZE] = {0};
	if (recv(fd, reply, sizeof(reply), MSG_DONTWAIT) < 0) {
		return rw_fail(reason, "%m");
	}
	return judge_reply(query, reply, reason);
}

static bool answers(const rw_addr_t *addr, uint64_t deadline_us, rw_error_t *reason)
{
	int fd = socket(addr->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		return rw_fail(reason, "cannot open a socket: %m");
	}
	bool has_answered = exchange(fd, addr, deadline_us, reason);
	close(fd);
	return has_answered || rw_fail_within(reason, "a query to %s", RW_ADDR_TEXT(addr));
}

static json_t *ask_health(const char *path, uint64_t deadline_us, rw_error_t *reason)
{
	int fd = rw_admin_send(path, (rw_words_t){&rw_ctl_health.name, 1}, reason);
	if (fd < 0) {
		return NULL;
	}
	if (!await_reply(fd, deadline_us, reason)) {
		close(fd);
		rw_fail_within(reason, "the control socket");
		return NULL;
	}
	return rw_admin_receive(fd, NULL, reason);
}

static rw_fitness_t judge_health(const json_t *health, rw_error_t *reason)
{
	if (json_is_true(json_object_get(health, "healthy"))) {
		return RW_FITNESS_GOOD;
	}
	const char *text = json_string_value(json_array_get(json_object_get(health, "reasons"), 0));
	rw_fail(reason, "%s", text != NULL ? text : "the server says that it is unhealthy");
	return json_is_true(json_object_get(health, "drained")) ? RW_FITNESS_DRAINED
								: RW_FITNESS_FAULTY;
}

/* The queries go first: calls would pile up at the socket of a hung server, and then block. */
rw_fitness_t rw_checkup_run(const rw_checkup_t *checkup, rw_error_t *reason)
{
	uint64_t deadline_us = rw_clock_us() + RW_CHECKUP_PATIENCE_MS * UINT64_C(1000);
	for (size_t i = 0; i < checkup->addr_count; i++) {
		if (!answers(&checkup->addrs[i], deadline_us, reason)) {
			return RW_FITNESS_FAULTY;
		}
	}
	json_t *health = ask_health(checkup->socket, deadline_us, reason);
	rw_fitness_t fitness = health != NULL ? judge_health(health, reason) : RW_FITNESS_FAULTY;
	json_decref(health);
	return fitness;
}
