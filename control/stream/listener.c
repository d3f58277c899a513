#include "listener.h"

#include <errno.h>
#include <unistd.h>

#include "rootward/log.h"
#include "rootward/rcu.h"

enum {
	/* Few, so that a client is read before a crowd behind it can push it out. */
	ACCEPTS_PER_TURN = 16,
	PAUSE_MS =
		20, /* without descriptors or memory, a waiting client would make the loop spin */
};

static void on_ready(uv_poll_t *poll, int status, int events);

static void on_pause_over(uv_timer_t *timer)
{
	rw_listener_t *listener = RW_CONTAINER_OF(timer, rw_listener_t, pause);
	uv_poll_start(&listener->poll, UV_READABLE, on_ready);
}

static void wait_for_resources(rw_listener_t *listener, int cause)
{
	rw_log_provoked(RW_LOG_WARNING, "cannot accept a TCP client: %s", strerror(cause));
	rw_sessions_make_room(listener->sessions);
	uv_poll_stop(&listener->poll);
	uv_timer_start(&listener->pause, on_pause_over, PAUSE_MS, 0);
}

/* Returns 0 or an errno. */
static int accept_one(rw_listener_t *listener)
{
	struct sockaddr_storage peer;
	socklen_t size = sizeof(peer);
	int fd = accept4(listener->fd, (struct sockaddr *)&peer, &size,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (fd < 0) {
		return errno;
	}
	rw_addr_t client = {0};
	rw_addr_from_sockaddr(&client, (struct sockaddr *)&peer);
	bool allowed = rw_policy_allows(rw_rcu_load(&listener->tables->policy), &client);
	rw_sessions_add(listener->sessions, fd, listener->protocol, &client, allowed);
	return 0;
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
	(void)status;
	(void)events;
	rw_listener_t *listener = RW_CONTAINER_OF(poll, rw_listener_t, poll);
	/* A shortage is reported even when nobody waits, so it counts only on the first try. */
	int cause = accept_one(listener);
	if (cause == EMFILE || cause == ENFILE || cause == ENOBUFS || cause == ENOMEM) {
		wait_for_resources(listener, cause);
	}
	size_t limit = RW_MIN(ACCEPTS_PER_TURN, listener->sessions->limit / 2);
	for (size_t accepted = 1; cause == 0 && accepted < limit; accepted++) {
		cause = accept_one(listener);
	}
}

bool rw_listener_open(rw_listener_t *listener, int fd, const rw_protocol_t *protocol,
		      rw_sessions_t *sessions, const rw_tables_t *tables, rw_error_t *error)
{
	*listener = (rw_listener_t){
		.sessions = sessions, .tables = tables, .protocol = protocol, .fd = fd};
	int status = uv_poll_init(sessions->loop, &listener->poll, fd);
	if (status != 0) {
		close(fd);
		return rw_fail(error, "cannot watch a TCP listener: %s", uv_strerror(status));
	}
	uv_timer_init(sessions->loop, &listener->pause);
	uv_poll_start(&listener->poll, UV_READABLE, on_ready);
	return true;
}

void rw_listener_close(rw_listener_t *listener)
{
	uv_close((uv_handle_t *)&listener->pause, NULL);
	uv_close((uv_handle_t *)&listener->poll, NULL);
	close(listener->fd);
}
