/* One client's socket, and the bytes on their way in and out, through TLS and HTTP/2 where those
 * are spoken. It knows nothing of queries or of limits. The stream thread calls. */
#pragma once

#include <uv.h>

#include "doh.h"
#include "frames.h"
#include "tls.h"

/* What the clients of a listener speak. The pointers outlive their connections. */
typedef struct rw_protocol {
	rw_transport_t transport;
	rw_tls_service_t *tls; /* NULL for TCP */
	const char *path;      /* for DoH */
} rw_protocol_t;

typedef struct rw_connection rw_stream_connection_t;

typedef struct rw_stream_connection_hooks {
	/* Bytes came, the peer finished, the socket failed, or there is room to send. During a
	 * handshake the bytes are left for rw_stream_connection_receive. */
	void (*changed)(rw_stream_connection_t *connection);
	/* After rw_stream_connection_close, libuv has let go of the memory. */
	void (*closed)(rw_stream_connection_t *connection);
} rw_stream_connection_hooks_t;

struct rw_connection {
	uv_poll_t poll;
	const rw_stream_connection_hooks_t *hooks;
	const rw_protocol_t *protocol;
	rw_frames_t input, output; /* in the clear */
	rw_tls_link_t tls;	   /* without a service for TCP */
	rw_doh_t *doh;		   /* for DoH, once the handshake is over */
	int fd;
	int events;	    /* that `poll` waits for */
	bool peer_finished; /* it sends no more, but may still read */
	bool failed;
};

/* Starts from zeros. Owns `fd` if it succeeds. */
bool rw_stream_connection_open(rw_stream_connection_t *connection, uv_loop_t *loop, int fd,
			       const rw_protocol_t *protocol,
			       const rw_stream_connection_hooks_t *hooks);
/* Frees the descriptor and the buffers at once. */
void rw_stream_connection_close(rw_stream_connection_t *connection);

static inline bool rw_stream_connection_is_greeting(const rw_stream_connection_t *connection)
{
	return connection->tls.service != NULL && connection->tls.state == RW_TLS_GREETING;
}

static inline size_t rw_stream_connection_unsent(const rw_stream_connection_t *connection)
{
	return rw_frames_size(&connection->output) + rw_frames_size(&connection->tls.sealed);
}

/* The memory that it holds beyond that of an idle connection. */
size_t rw_stream_connection_held_bytes(const rw_stream_connection_t *connection);

/* Reads once. */
void rw_stream_connection_receive(rw_stream_connection_t *connection);
/* Sends as much of the output as the kernel takes, in one call. */
void rw_stream_connection_send(rw_stream_connection_t *connection);
/* Waits for room while there is output, and for input if that is wanted. */
void rw_stream_connection_watch(rw_stream_connection_t *connection, bool wants_input);
