/* One client's socket, and the bytes on their way in and out. It knows nothing of queries or of
 * limits. The stream thread calls. */
#pragma once

#include <uv.h>

#include "frames.h"

typedef struct rw_connection rw_stream_connection_t;

typedef struct rw_stream_connection_hooks {
	/* Bytes came, the peer finished, the socket failed, or there is room to send. */
	void (*changed)(rw_stream_connection_t *connection);
	/* After rw_stream_connection_close, libuv has let go of the memory. */
	void (*closed)(rw_stream_connection_t *connection);
} rw_stream_connection_hooks_t;

struct rw_connection {
	uv_poll_t poll;
	const rw_stream_connection_hooks_t *hooks;
	rw_frames_t input, output;
	int fd;
	int events;	    /* that `poll` waits for */
	bool peer_finished; /* it sends no more, but may still read */
	bool failed;
};

/* Starts from zeros. Owns `fd` if it succeeds. */
bool rw_stream_connection_open(rw_stream_connection_t *connection, uv_loop_t *loop, int fd,
			       const rw_stream_connection_hooks_t *hooks);
/* Frees the descriptor and the buffers at once. */
void rw_stream_connection_close(rw_stream_connection_t *connection);

/* Sends as much of the output as the kernel takes, in one call. */
void rw_stream_connection_send(rw_stream_connection_t *connection);
/* Waits for room while there is output, and for input if that is wanted. */
void rw_stream_connection_watch(rw_stream_connection_t *connection, bool wants_input);
