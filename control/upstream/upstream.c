/* Ties all exchanges of a thread to its loop with two handles: one poll and one timer. */
#include <stdlib.h>

#include "exchange.h"
#include "rootward/clock.h"

static rw_exchange_t *earliest(const rw_upstream_t *upstream)
{
	rw_deadline_t *first = rw_deadlines_first(&upstream->deadlines);
	return first != NULL ? RW_CONTAINER_OF(first, rw_exchange_t, deadline) : NULL;
}

static void on_timer(uv_timer_t *timer)
{
	rw_upstream_t *upstream = timer->data;
	uint64_t now_us = rw_clock_us();
	upstream->timer_at_us = UINT64_MAX;
	for (rw_exchange_t *exchange = earliest(upstream);
	     exchange != NULL && exchange->deadline.at_us <= now_us;
	     exchange = earliest(upstream)) {
		rw_exchange_expire(exchange);
	}
	rw_upstream_arm(upstream, now_us);
}

/* The timer is only ever made earlier: firing for nothing is cheaper than moving it
 * after every reply. */
void rw_upstream_arm(rw_upstream_t *upstream, uint64_t now_us)
{
	const rw_deadline_t *first = rw_deadlines_first(&upstream->deadlines);
	if (first == NULL || first->at_us >= upstream->timer_at_us) {
		return;
	}
	upstream->timer_at_us = first->at_us;
	/* Never 0, with which libuv would run the timer again without polling. */
	uint64_t delay_ms = (RW_MAX(first->at_us, now_us) - now_us) / 1000 + 1;
	uv_timer_start(&upstream->timer, on_timer, delay_ms, 0);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
	(void)status;
	(void)events;
	rw_upstream_t *upstream = poll->data;
	int fds[RW_SOCKETS_BATCH];
	size_t count = rw_sockets_ready(&upstream->sockets, fds);
	for (size_t i = 0; i < count; i++) {
		/* An earlier callback may have cancelled it. */
		rw_exchange_t *exchange = upstream->sockets.owners[fds[i]];
		if (exchange != NULL) {
			rw_exchange_poll(exchange);
		}
	}
}

static void upstream_free(rw_upstream_t *upstream)
{
	while (upstream->spares != NULL) {
		rw_exchange_t *exchange = upstream->spares;
		upstream->spares = exchange->next_spare;
		free(exchange);
	}
	rw_deadlines_free(&upstream->deadlines);
	rw_sockets_free(&upstream->sockets);
	free(upstream);
}

rw_upstream_t *rw_upstream_new(uv_loop_t *loop, rw_servers_t *servers, const rw_egress_t *egress,
			       rw_error_t *error)
{
	rw_upstream_t *upstream = calloc(1, sizeof(*upstream));
	if (upstream == NULL) {
		rw_fail(error, "no memory for upstream queries");
		return NULL;
	}
	int status = rw_sockets_init(&upstream->sockets);
	if (status == 0) {
		status = uv_poll_init(loop, &upstream->poll, upstream->sockets.epoll_fd);
	}
	if (status < 0) {
		rw_fail(error, "cannot watch upstream sockets: %s", uv_strerror(status));
		upstream_free(upstream);
		return NULL;
	}
	upstream->servers = servers;
	upstream->egress = *egress;
	upstream->timer_at_us = UINT64_MAX;
	upstream->open_handles = 2;
	upstream->poll.data = upstream;
	upstream->timer.data = upstream;
	uv_timer_init(loop, &upstream->timer);
	uv_poll_start(&upstream->poll, UV_READABLE, on_ready);
	return upstream;
}

static void on_closed(uv_handle_t *handle)
{
	rw_upstream_t *upstream = handle->data;
	if (--upstream->open_handles == 0) {
		upstream_free(upstream);
	}
}

void rw_upstream_close(rw_upstream_t *upstream)
{
	if (upstream == NULL) {
		return;
	}
	while (upstream->deadlines.count > 0) {
		rw_exchange_cancel(earliest(upstream));
	}
	rw_pool_close(upstream->pool);
	uv_close((uv_handle_t *)&upstream->poll, on_closed);
	uv_close((uv_handle_t *)&upstream->timer, on_closed);
}

void rw_upstream_set_egress(rw_upstream_t *upstream, const rw_egress_t *egress)
{
	upstream->egress = *egress;
	rw_pool_renew(upstream->pool);
}

void rw_upstream_set_tap(rw_upstream_t *upstream, rw_tap_t *tap)
{
	upstream->tap = tap;
}

const rw_upstream_stats_t *rw_upstream_stats(const rw_upstream_t *upstream)
{
	return &upstream->stats;
}
