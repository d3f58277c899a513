#include "sessions.h"

#include <stdlib.h>
#include <unistd.h>

enum {
	/* Partial queries and unsent replies of all clients. Twice what one can be owed at most. */
	HELD_BYTES_MAX = 32 << 20,
	/* Longer than any resolution, so it ends only a wait for an outcome that was lost. */
	WAITING_TIMEOUT_MS = 30000,
};

bool rw_sessions_init(rw_sessions_t *sessions, uv_loop_t *loop, uint32_t limit,
		      unsigned idle_timeout_s)
{
	for (size_t standing = 0; standing < RW_STANDINGS; standing++) {
		TAILQ_INIT(&sessions->by_age[standing]);
	}
	TAILQ_INIT(&sessions->holding);
	TAILQ_INIT(&sessions->due);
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
}

void rw_sessions_add(rw_sessions_t *sessions, int fd, const rw_addr_t *client, bool allowed)
{
	static const rw_stream_connection_hooks_t hooks = {on_changed, on_closed};
	rw_session_t *session = calloc(1, sizeof(*session));
	if (session == NULL ||
	    !rw_stream_connection_open(&session->connection, sessions->loop, fd, &hooks)) {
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
	enlist(session, allowed ? RW_STANDING_IDLE : RW_STANDING_STRANGER);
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
	if (session->is_due) {
		TAILQ_REMOVE(&session->owner->due, session, due);
		session->is_due = false;
	}
}

rw_session_t *rw_sessions_next_due(rw_sessions_t *sessions)
{
	rw_session_t *session = TAILQ_FIRST(&sessions->due);
	if (session != NULL) {
		clear_due(session);
	}
	return session;
}

void rw_session_touch(rw_session_t *session)
{
	/* Being refused does not keep a connection open. */
	if (session->standing == RW_STANDING_STRANGER && session->in_flight == 0) {
		return;
	}
	TAILQ_REMOVE(&session->owner->by_age[session->standing], session, by_age);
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
	const rw_stream_connection_t *connection = &session->connection;
	set_held_bytes(session, (size_t)connection->input.capacity + connection->output.capacity);
	while (sessions->held_bytes > HELD_BYTES_MAX) {
		rw_counter_add(&sessions->closed_for_room, 1);
		rw_session_close(TAILQ_FIRST(&sessions->holding));
	}
}

void rw_session_mark_due(rw_session_t *session)
{
	if (!session->is_due) {
		TAILQ_INSERT_TAIL(&session->owner->due, session, due);
		session->is_due = true;
	}
	rw_session_account(session);
}

void rw_session_close(rw_session_t *session)
{
	rw_sessions_t *sessions = session->owner;
	clear_due(session);
	set_held_bytes(session, 0);
	TAILQ_REMOVE(&sessions->by_age[session->standing], session, by_age);
	sessions->slots[session->id.slot] = NULL;
	sessions->free_slots[sessions->limit - sessions->count] = session->id.slot;
	sessions->count--;
	rw_counter_add(&sessions->open, (uint64_t)-1);
	rw_stream_connection_close(&session->connection);
}
