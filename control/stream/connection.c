#include "connection.h"

#include <errno.h>
#include <unistd.h>

enum { READ_BYTES = 16384 }; /* some 400 queries; then other connections have their turn */

static void receive(rw_stream_connection_t *connection)
{
	uint8_t bytes[READ_BYTES];
	ssize_t size = recv(connection->fd, bytes, sizeof(bytes), 0);
	if (size > 0) {
		connection->failed |= !rw_frames_add_bytes(&connection->input, bytes, size);
	} else if (size == 0) {
		connection->peer_finished = true;
	} else {
		connection->failed |= errno != EAGAIN;
	}
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
	rw_stream_connection_t *connection = RW_CONTAINER_OF(poll, rw_stream_connection_t, poll);
	if (status < 0) {
		connection->failed = true;
	} else if ((events & UV_READABLE) != 0) {
		receive(connection);
	}
	connection->hooks->changed(connection);
}

static void on_closed(uv_handle_t *handle)
{
	rw_stream_connection_t *connection = RW_CONTAINER_OF(handle, rw_stream_connection_t, poll);
	connection->hooks->closed(connection);
}

bool rw_stream_connection_open(rw_stream_connection_t *connection, uv_loop_t *loop, int fd,
			       const rw_stream_connection_hooks_t *hooks)
{
	connection->fd = fd;
	connection->hooks = hooks;
	return uv_poll_init(loop, &connection->poll, fd) == 0;
}

void rw_stream_connection_close(rw_stream_connection_t *connection)
{
	if (rw_frames_size(&connection->output) > 0) {
		/* A reset, or the kernel would go on holding bytes for a client that reads none. */
		struct linger reset = {.l_onoff = 1, .l_linger = 0};
		setsockopt(connection->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
	}
	uv_close((uv_handle_t *)&connection->poll, on_closed);
	close(connection->fd);
	rw_frames_clear(&connection->input);
	rw_frames_clear(&connection->output);
}

void rw_stream_connection_send(rw_stream_connection_t *connection)
{
	rw_frames_t *output = &connection->output;
	if (rw_frames_size(output) == 0) {
		return;
	}
	ssize_t sent = send(connection->fd, output->bytes + output->start, rw_frames_size(output),
			    MSG_NOSIGNAL);
	if (sent >= 0) {
		rw_frames_drop_bytes(output, sent);
	} else {
		connection->failed |= errno != EAGAIN;
	}
}

void rw_stream_connection_watch(rw_stream_connection_t *connection, bool wants_input)
{
	int events = (wants_input && !connection->peer_finished ? UV_READABLE : 0) |
		     (rw_frames_size(&connection->output) > 0 ? UV_WRITABLE : 0);
	if (events != connection->events) {
		connection->events = events;
		uv_poll_start(&connection->poll, events, on_ready);
	}
}
