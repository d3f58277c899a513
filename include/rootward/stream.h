/* DNS over TCP for clients (RFC 7766), on a thread of its own. The main thread calls. */
#pragma once

#include "rootward/layer.h"
#include "rootward/respond.h"

RW_LAYER(RW_LAYER_STREAM);

typedef struct rw_stream rw_stream_t;

/* The tables, front and counters outlive the stream; the rest is needed only during open. */
typedef struct rw_stream_setup {
	const rw_tables_t *tables;
	rw_end_t *front;
	rw_traffic_t *traffic;
	const rw_addr_t *listen;
	size_t listen_count;
	unsigned max_connections;
	unsigned idle_timeout_s;
} rw_stream_setup_t;

typedef struct rw_stream_stats {
	uint64_t open, accepted, closed_idle, closed_for_room;
} rw_stream_stats_t;

/* Binds and listens. Nothing is accepted before rw_stream_start. */
rw_stream_t *rw_stream_open(const rw_stream_setup_t *setup, rw_error_t *error);
bool rw_stream_start(rw_stream_t *stream, rw_error_t *error);
/* Stops the thread if it runs, and frees. */
void rw_stream_close(rw_stream_t *stream);
void rw_stream_read_stats(const rw_stream_t *stream, rw_stream_stats_t *stats);
