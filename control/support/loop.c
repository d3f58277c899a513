/* libuv calls I/O callbacks from inside its own wait, which leaves no place to come back online.
 * So the thread sleeps here, on libuv's epoll descriptor, and libuv itself never waits. */
#include "rootward/loop.h"

#include <poll.h>

#include "rootward/rcu.h"

enum { HEARTBEAT_MS = 500 }; /* well inside the second that is promised between turns */

/* Zero while libuv has work that needs no event, such as new watchers to give to epoll. */
static int time_to_sleep_ms(uv_loop_t *loop)
{
	uv_update_time(loop);
	return uv_backend_timeout(loop);
}

/* Returns whether libuv may have work, which saves it a system call when only the end woke us. */
static bool sleep_offline(uv_loop_t *loop, rw_end_t *end, int timeout_ms)
{
	struct pollfd fds[] = {
		{.fd = uv_backend_fd(loop), .events = POLLIN},
		{.fd = end != NULL ? rw_end_fd(end) : -1, .events = POLLIN},
	};
	rw_rcu_offline();
	poll(fds, RW_COUNT_OF(fds), timeout_ms);
	rw_rcu_online();
	return fds[0].revents != 0 || time_to_sleep_ms(loop) == 0;
}

static bool wait_for_work(uv_loop_t *loop, rw_end_t *end)
{
	int timeout_ms = time_to_sleep_ms(loop);
	if (timeout_ms == 0 || (end != NULL && !rw_end_doze(end))) {
		return true;
	}
	bool libuv_has_work = sleep_offline(loop, end, timeout_ms);
	if (end != NULL) {
		rw_end_wake(end);
	}
	return libuv_has_work;
}

static bool take_turn(const rw_loop_hooks_t *hooks)
{
	bool goes_on = hooks->turn(hooks->context);
	if (hooks->end != NULL) {
		rw_end_flush(hooks->end);
	}
	rw_rcu_quiescent();
	return goes_on;
}

static void on_heartbeat(uv_timer_t *timer)
{
	(void)timer;
}

void rw_loop_run(uv_loop_t *loop, const rw_loop_hooks_t *hooks)
{
	/* It bounds every sleep, and keeps a loop without other handles from counting as over. */
	uv_timer_t heartbeat;
	uv_timer_init(loop, &heartbeat);
	uv_timer_start(&heartbeat, on_heartbeat, 0, HEARTBEAT_MS);
	do {
		if (wait_for_work(loop, hooks->end)) {
			uv_run(loop, UV_RUN_NOWAIT);
		}
	} while (take_turn(hooks));
	uv_close((uv_handle_t *)&heartbeat, NULL);
	uv_run(loop, UV_RUN_NOWAIT);
}

void rw_loop_close(uv_loop_t *loop)
{
	uv_run(loop, UV_RUN_DEFAULT);
	uv_loop_close(loop);
}
