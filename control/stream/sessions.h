/* All client connections, and the limits on their number, age and memory. The stream thread calls.
 * A session that is closed stays readable until libuv runs again. */
#pragma once

#include <sys/queue.h>

#include "connection.h"
#include "rootward/addr.h"

/* In the order in which they make room for a new client. */
typedef enum rw_standing {
	RW_STANDING_STRANGER, /* outside `allow` */
	RW_STANDING_IDLE,
	RW_STANDING_GREETING, /* in a TLS handshake; before the idle while they crowd in */
	RW_STANDING_WAITING,  /* for the resolver */
	RW_STANDINGS,
} rw_standing_t;

/* Names a session in a route. The serial tells it from later users of its slot. */
typedef struct rw_session_id {
	uint32_t slot, serial;
} rw_session_id_t;

typedef struct rw_sessions rw_sessions_t;

typedef struct rw_session {
	rw_stream_connection_t connection;
	rw_sessions_t *owner;
	rw_session_id_t id;
	rw_addr_t client;
	uint32_t in_flight; /* queries at the resolver */
	/* The rest belongs to sessions.c. */
	rw_standing_t standing;
	struct rw_session_list *queue; /* `due`, `handshakes` or NULL */
	uint64_t active_ms;
	size_t held_bytes;
	TAILQ_ENTRY(rw_session) by_age, holding, due;
} rw_session_t;

TAILQ_HEAD(rw_session_list, rw_session);

struct rw_sessions {
	uv_loop_t *loop;
	rw_session_t **slots;
	uint32_t *free_slots; /* a stack of limit - count */
	uint32_t limit, count, serial;
	uint32_t counts[RW_STANDINGS];
	uint64_t idle_timeout_ms;
	size_t held_bytes;
	struct rw_session_list by_age[RW_STANDINGS], holding, due, handshakes; /* oldest first */
	rw_counter_t open, accepted, closed_idle, closed_for_room; /* any thread reads */
};

/* Starts from zeros. False without memory. */
bool rw_sessions_init(rw_sessions_t *sessions, uv_loop_t *loop, uint32_t limit,
		      unsigned idle_timeout_s);
/* Closes every session. Copes with zeros, and with an init that failed. */
void rw_sessions_deinit(rw_sessions_t *sessions);

/* Takes `fd`. At the limit, another session makes room. */
void rw_sessions_add(rw_sessions_t *sessions, int fd, const rw_protocol_t *protocol,
		     const rw_addr_t *client, bool allowed);
/* Closes the session that is missed least, if there is any. */
void rw_sessions_make_room(rw_sessions_t *sessions);
void rw_sessions_expire(rw_sessions_t *sessions);
/* NULL once it has closed. */
rw_session_t *rw_sessions_find(const rw_sessions_t *sessions, rw_session_id_t id);
/* Takes the next session that was marked as due, or gives NULL. */
rw_session_t *rw_sessions_next_due(rw_sessions_t *sessions);
/* The same for the sessions that were in a handshake when they were marked. */
rw_session_t *rw_sessions_next_handshake(rw_sessions_t *sessions);

/* A handshake ended, or a whole query or an answer came: the idle time starts again. */
void rw_session_touch(rw_session_t *session);
/* Counts its buffers against the budget of all. That may close sessions, this one included. */
void rw_session_account(rw_session_t *session);
/* There is work for it at the end of the turn. Also accounts. */
void rw_session_mark_due(rw_session_t *session);
void rw_session_close(rw_session_t *session);
