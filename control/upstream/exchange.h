/* What the upstream, which owns the loop's handles, shares with its exchanges. */
#pragma once

#include "deadlines.h"
#include "dialogue.h"
#include "pool.h"
#include "sockets.h"
#include "tcp.h"
#include "udp.h"

struct rw_exchange {
	rw_upstream_t *upstream;
	rw_exchange_t *next_spare;
	rw_exchange_fn *done;
	void *context;
	rw_deadline_t deadline;
	uint64_t started_us;
	uint64_t sent_us; /* of the latest query */
	rw_route_t route;
	int fd; /* or the negative errno of a failure that is yet to be reported */
	int socket_type;
	rw_tcp_t tcp;
	/* Over TLS, the socket is a channel's, and `fd` is always negative. */
	bool is_tls;
	bool has_retried;
	rw_peer_t *peer;
	rw_rider_t rider;
	const char *tls_fault; /* says more than the errno */
	rw_dialogue_t dialogue;
};

struct rw_upstream {
	uv_poll_t poll;
	uv_timer_t timer;
	uint64_t timer_at_us; /* UINT64_MAX while it is stopped */
	unsigned open_handles;
	rw_servers_t *servers;
	rw_egress_t egress;
	rw_upstream_stats_t stats;
	rw_tap_t *tap;
	rw_deadlines_t deadlines; /* one for each exchange in flight */
	rw_exchange_t *spares;
	size_t spare_count;
	rw_sockets_t sockets;
	rw_pool_t *pool; /* NULL until TLS is first used */
	rw_datagram_t datagram;
};

/* Makes sure that the timer fires for the earliest deadline. */
void rw_upstream_arm(rw_upstream_t *upstream, uint64_t now_us);

/* The socket may be ready. Returns false if that changed nothing. */
bool rw_exchange_poll(rw_exchange_t *exchange);
/* Its deadline has passed. Call again while that is so. */
void rw_exchange_expire(rw_exchange_t *exchange);
