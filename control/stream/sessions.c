#include "sessions.h"

#include <stdlib.h>
#include <unistd.h>

enum {
	/* Partial queries and unsent replies of all clients. Twice what one can be owed at most. */
	HELD_BYTES_MAX = 32 << 20,
	/* Longer than any resolution, so it ends only a wait for an outcome that was lost. */
	WAITING_TIMEOUT_MS = 30000,
	HANDSHAKE_TIMEOUT_MS = 10000, /* two round trips, each with two lost packets */
	/* Past one in this many places, handshakes push out each other and no longer the idle. */
	HANDSHAKE_SHARE = 8,
};

bool rw_sessions_init(rw_sessions_t *sessions, uv_loop_t *loop, uint32_t limit,
		      unsigned idle_timeout_s)
{
	for (size_t standing = 0; standing < RW_STANDINGS; standing++) {
		TAILQ_INIT(&sessions->by_age[standing]);
	}
	TAILQ_INIT(&sessions->holding);
	TAILQ_INIT(&sessions->due);
	TAILQ_INIT(&sessions->handshakes);
	sessions->loop = loop;
	sessions->limit = limit;
	sessions->idle_timeout_ms = (uint64_t)idle_timeout_s * 1000;
	sessions->slots = calloc(limit, sizeof(rw_session_t *));
	sessions->free_slots = calloc(limit, sizeof(uint32_t));
	if (sessions->slots == NULL || sessions->free_slots == NULL) {
		return false;
	}
	for (uint32_t slot = 0; slot < limit; slot++) {
		sessions->free_slots[slot] = slot;
	}
	return true;
}

static rw_session_t *least_missed(const rw_sessions_t *sessions)
{
	if (sessions->counts[RW_STANDING_STRANGER] == 0 &&
	    sessions->counts[RW_STANDING_GREETING] > sessions->limit / HANDSHAKE_SHARE) {
		return TAILQ_FIRST(&sessions->by_age[RW_STANDING_GREETING]);
	}
	for (size_t standing = 0; standing < RW_STANDINGS; standing++) {
		if (!TAILQ_EMPTY(&sessions->by_age[standing])) {
			return TAILQ_FIRST(&sessions->by_age[standing]);
		}
	}
	return NULL;
}

void rw_sessions_deinit(rw_sessions_t *sessions)
{
	for (rw_session_t *session; (session = least_missed(sessions)) != NULL;) {
		rw_session_close(session);
	}
	free(sessions->slots);
	free(sessions->free_slots);
}

void rw_sessions_make_room(rw_sessions_t *sessions)
{
	rw_session_t *session = least_missed(sessions);
	if (session != NULL) {
		rw_counter_add(&sessions->closed_for_room, 1);
		rw_session_close(session);
	}
}

static void on_changed(rw_stream_connection_t *connection)
{
	rw_session_mark_due(RW_CONTAINER_OF(connection, rw_session_t, connection));
}

static void on_closed(rw_stream_connection_t *connection)
{
	free(RW_CONTAINER_OF(connection, rw_session_t, connection));
}

static void enlist(rw_session_t *session, rw_standing_t standing)
{
	session->standing = standing;
	session->active_ms = uv_now(session->owner->loop);
	TAILQ_INSERT_TAIL(&session->owner->by_age[standing], session, by_age);
	session->owner->counts[standing]++;
}

static void delist(rw_session_t *session)
{
	TAILQ_REMOVE(&session->owner->by_age[session->standing], session, by_age);
	session->owner->counts[session->standing]--;
}

void rw_sessions_add(rw_sessions_t *sessions, int fd, const rw_protocol_t *protocol,
		     const rw_addr_t *client, bool allowed)
{
	static const rw_stream_connection_hooks_t hooks = {on_changed, on_closed};
	rw_session_t *session = calloc(1, sizeof(*session));
	if (session == NULL || !rw_stream_connection_open(&session->connection, sessions->loop, fd,
							  protocol, &hooks)) {
		free(session);
		close(fd);
		return;
	}
	if (sessions->count == sessions->limit) {
		rw_sessions_make_room(sessions);
	}
	sessions->count++;
	session->owner = sessions;
	session->client = *client;
	session->id.slot = sessions->free_slots[sessions->limit - sessions->count];
	session->id.serial = ++sessions->serial;
	sessions->slots[session->id.slot] = session;
	rw_standing_t standing = protocol->tls != NULL ? RW_STANDING_GREETING : RW_STANDING_IDLE;
	enlist(session, allowed ? standing : RW_STANDING_STRANGER);
	rw_stream_connection_watch(&session->connection, true);
	rw_counter_add(&sessions->accepted, 1);
	rw_counter_add(&sessions->open, 1);
}

void rw_sessions_expire(rw_sessions_t *sessions)
{
	uint64_t now_ms = uv_now(sessions->loop);
	for (size_t standing = 0; standing < RW_STANDINGS; standing++) {
		uint64_t timeout_ms = sessions->idle_timeout_ms;
		if (standing == RW_STANDING_WAITING) {
			timeout_ms = RW_MAX(timeout_ms, WAITING_TIMEOUT_MS);
		} else if (standing == RW_STANDING_GREETING) {
			timeout_ms = RW_MIN(timeout_ms, HANDSHAKE_TIMEOUT_MS);
		}
		rw_session_t *oldest = NULL;
		while ((oldest = TAILQ_FIRST(&sessions->by_age[standing])) != NULL &&
		       now_ms - oldest->active_ms >= timeout_ms) {
			rw_counter_add(&sessions->closed_idle, 1);
			rw_session_close(oldest);
		}
	}
}

rw_session_t *rw_sessions_find(const rw_sessions_t *sessions, rw_session_id_t id)
{
	rw_session_t *session = sessions->slots[id.slot];
	return session != NULL && session->id.serial == id.serial ? session : NULL;
}

static void clear_due(rw_session_t *session)
{
	if (session->queue != NULL) {
		TAILQ_REMOVE(session->queue, session, due);
		session->queue = NULL;
	}
}

static rw_session_t *take_first(struct rw_session_list *queue)
{
	rw_session_t *session = TAILQ_FIRST(queue);
	if (session != NULL) {
		clear_due(session);
	}
	return session;
}

rw_session_t *rw_sessions_next_due(rw_sessions_t *sessions)
{
	return take_first(&sessions->due);
}

rw_session_t *rw_sessions_next_handshake(rw_sessions_t *sessions)
{
	return take_first(&sessions->handshakes);
}

void rw_session_touch(rw_session_t *session)
{
	/* Being refused does not keep a connection open. */
	if (session->standing == RW_STANDING_STRANGER && session->in_flight == 0) {
		return;
	}
	delist(session);
	enlist(session, session->in_flight > 0 ? RW_STANDING_WAITING : RW_STANDING_IDLE);
}

static void set_held_bytes(rw_session_t *session, size_t held_bytes)
{
	rw_sessions_t *sessions = session->owner;
	if (session->held_bytes == 0 && held_bytes > 0) {
		TAILQ_INSERT_TAIL(&sessions->holding, session, holding);
	} else if (session->held_bytes > 0 && held_bytes == 0) {
		TAILQ_REMOVE(&sessions->holding, session, holding);
	}
	sessions->held_bytes += held_bytes - session->held_bytes;
	session->held_bytes = held_bytes;
}

/* A client that keeps up holds memory for less than a turn, so the longest holder is at fault. */
void rw_session_account(rw_session_t *session)
{
	rw_sessions_t *sessions = session->owner;
	set_held_bytes(session, rw_stream_connection_held_bytes(&session->connection));
	while (sessions->held_bytes > HELD_BYTES_MAX) {
		rw_counter_add(&sessions->closed_for_room, 1);
		rw_session_close(TAILQ_FIRST(&sessions->holding));
	}
}

void rw_session_mark_due(rw_session_t *session)
{
	bool is_greeting = rw_stream_connection_is_greeting(&session->connection);
	if (session->queue == NULL) {
		session->queue = is_greeting ? &session->owner->handshakes : &session->owner->due;
		TAILQ_INSERT_TAIL(session->queue, session, due);
	}
	/* It may wait for many turns, and its unread bytes would be reported in each. */
	if (is_greeting && TAILQ_FIRST(session->queue) != session) {
		rw_stream_connection_watch(&session->connection, false);
	}
	rw_session_account(session);
}

void rw_session_close(rw_session_t *session)
{
	rw_sessions_t *sessions = session->owner;
	clear_due(session);
	set_held_bytes(session, 0);
	delist(session);
	sessions->slots[session->id.slot] = NULL;
	sessions->free_slots[sessions->limit - sessions->count] = session->id.slot;
	sessions->count--;
	rw_counter_add(&sessions->open, (uint64_t)-1);
	rw_stream_connection_close(&session->connection);
}
