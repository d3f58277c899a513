#include "connection.h"

#include <errno.h>
#include <unistd.h>

enum { READ_BYTES = 16384 }; /* some 400 queries; then other connections have their turn */

static void receive_sealed(rw_stream_connection_t *connection, const uint8_t *bytes, size_t size)
{
	rw_tls_link_receive(&connection->tls, bytes, size, &connection->input);
	connection->peer_finished |= connection->tls.state == RW_TLS_FINISHED;
	connection->failed |= connection->tls.state == RW_TLS_BROKEN;
	if (connection->protocol->transport != RW_TRANSPORT_DOH || connection->failed ||
	    rw_stream_connection_is_greeting(connection)) {
		return;
	}
	if (connection->doh == NULL) {
		connection->doh = rw_doh_new(connection->protocol->path);
	}
	if (connection->doh == NULL) {
		connection->failed = true;
		return;
	}
	rw_doh_receive(connection->doh, &connection->input);
}

void rw_stream_connection_receive(rw_stream_connection_t *connection)
{
	uint8_t bytes[READ_BYTES];
	ssize_t size = recv(connection->fd, bytes, sizeof(bytes), 0);
	if (size > 0 && connection->tls.service != NULL) {
		receive_sealed(connection, bytes, size);
	} else if (size > 0) {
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
	} else if ((events & UV_READABLE) != 0 && !rw_stream_connection_is_greeting(connection)) {
		rw_stream_connection_receive(connection);
	}
	connection->hooks->changed(connection);
}

static void on_closed(uv_handle_t *handle)
{
	rw_stream_connection_t *connection = RW_CONTAINER_OF(handle, rw_stream_connection_t, poll);
	connection->hooks->closed(connection);
}

bool rw_stream_connection_open(rw_stream_connection_t *connection, uv_loop_t *loop, int fd,
			       const rw_protocol_t *protocol,
			       const rw_stream_connection_hooks_t *hooks)
{
	connection->fd = fd;
	connection->hooks = hooks;
	connection->protocol = protocol;
	connection->tls.service = protocol->tls;
	connection->tls.transport = protocol->transport;
	return uv_poll_init(loop, &connection->poll, fd) == 0;
}

/* DoT's replies share records. Each DoH response ends one, for the sake of clients that take only
 * one response from a record. */
static void seal(rw_stream_connection_t *connection)
{
	while (connection->doh != NULL && rw_doh_send(connection->doh, &connection->output)) {
		rw_tls_link_seal(&connection->tls, &connection->output);
	}
	rw_tls_link_seal(&connection->tls, &connection->output);
	connection->failed |= connection->tls.state == RW_TLS_BROKEN;
	connection->peer_finished |= connection->doh != NULL && rw_doh_is_over(connection->doh);
}

/* GOAWAY and close_notify tell a client that it has missed nothing. */
static void take_leave(rw_stream_connection_t *connection)
{
	if (connection->doh != NULL) {
		rw_doh_finish(connection->doh);
	}
	seal(connection);
	rw_tls_link_finish(&connection->tls);
	rw_stream_connection_send(connection);
}

void rw_stream_connection_close(rw_stream_connection_t *connection)
{
	if (connection->tls.service != NULL && rw_stream_connection_unsent(connection) == 0) {
		take_leave(connection);
	}
	if (rw_stream_connection_unsent(connection) > 0) {
		/* A reset, or the kernel would go on holding bytes for a client that reads none. */
		struct linger reset = {.l_onoff = 1, .l_linger = 0};
		setsockopt(connection->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
	}
	uv_close((uv_handle_t *)&connection->poll, on_closed);
	close(connection->fd);
	rw_frames_clear(&connection->input);
	rw_frames_clear(&connection->output);
	rw_tls_link_clear(&connection->tls);
	rw_doh_free(connection->doh);
	connection->doh = NULL;
}

size_t rw_stream_connection_held_bytes(const rw_stream_connection_t *connection)
{
	return (size_t)connection->input.capacity + connection->output.capacity +
	       rw_tls_link_held_bytes(&connection->tls) +
	       (connection->doh != NULL ? rw_doh_held_bytes(connection->doh) : 0);
}

void rw_stream_connection_send(rw_stream_connection_t *connection)
{
	rw_frames_t *output = &connection->output;
	if (connection->tls.service != NULL) {
		seal(connection);
		output = &connection->tls.sealed;
	}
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
		     (rw_stream_connection_unsent(connection) > 0 ? UV_WRITABLE : 0);
	if (events != connection->events) {
		connection->events = events;
		uv_poll_start(&connection->poll, events, on_ready);
	}
}
