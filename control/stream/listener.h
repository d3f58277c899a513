/* Accepts the connections of one listening socket. The stream thread calls. */
#pragma once

#include "rootward/error.h"
#include "rootward/tables.h"
#include "sessions.h"

typedef struct rw_listener {
	uv_poll_t poll;
	uv_timer_t pause;
	rw_sessions_t *sessions;
	const rw_tables_t *tables;
	const rw_protocol_t *protocol;
	int fd;
} rw_listener_t;

/* Takes `fd`, even if it fails. Borrows the rest. */
bool rw_listener_open(rw_listener_t *listener, int fd, const rw_protocol_t *protocol,
		      rw_sessions_t *sessions, const rw_tables_t *tables, rw_error_t *error);
/* The memory stays in place until the loop is closed. */
void rw_listener_close(rw_listener_t *listener);
