/* DNS over TCP, TLS and HTTPS for clients (RFC 7766, 7858 and 8484), on a thread of its own. The
 * main thread calls. */
#pragma once

#include "rootward/credentials.h"
#include "rootward/layer.h"
#include "rootward/respond.h"

RW_LAYER(RW_LAYER_STREAM);

typedef struct rw_stream rw_stream_t;

typedef struct rw_stream_addresses {
	const rw_addr_t *items;
	size_t count;
} rw_stream_addresses_t;

/* The tables, front, counters and path outlive the stream; the rest is needed only during open. */
typedef struct rw_stream_setup {
	const rw_tables_t *tables;
	rw_end_t *front;
	rw_traffic_t *traffic;
	rw_stream_addresses_t listen[RW_TRANSPORTS]; /* none for UDP */
	const rw_credentials_t *credentials;	     /* may be NULL without DoT and DoH */
	const char *doh_path;
	unsigned max_connections;
	unsigned idle_timeout_s;
} rw_stream_setup_t;

typedef struct rw_stream_stats {
	uint64_t open, accepted, closed_idle, closed_for_room;
	uint64_t handshakes_full, handshakes_resumed, handshakes_failed;
} rw_stream_stats_t;

/* Binds and listens. Nothing is accepted before rw_stream_start. */
rw_stream_t *rw_stream_open(const rw_stream_setup_t *setup, rw_error_t *error);
bool rw_stream_start(rw_stream_t *stream, rw_error_t *error);
/* For new connections; those that exist go on. It keeps no pointer. NULL changes nothing. */
bool rw_stream_use_credentials(rw_stream_t *stream, const rw_credentials_t *credentials,
			       rw_error_t *error);
/* Stops the thread if it runs, and frees. */
void rw_stream_close(rw_stream_t *stream);
void rw_stream_read_stats(const rw_stream_t *stream, rw_stream_stats_t *stats);
