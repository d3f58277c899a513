#include "exchange.h"

#include "rootward/clock.h"

enum {
	/* At either limit a session is not read, and TCP pushes back on its client. The queries in
	 * flight of all sessions cost nothing here, and are bounded by the resolver. */
	IN_FLIGHT_MAX = 128,
	UNSENT_BYTES_MAX = 65536,
	OUTCOMES_PER_TURN = 1024, /* then the sockets have their turn */
};

static bool has_room(const rw_session_t *session)
{
	return !session->connection.failed && session->in_flight < IN_FLIGHT_MAX &&
	       rw_frames_size(&session->connection.output) < UNSENT_BYTES_MAX;
}

static bool can_answer(const rw_session_t *session)
{
	return has_room(session) && rw_frames_has_message(&session->connection.input);
}

static rw_job_t empty_job(rw_exchange_t *exchange, size_t index)
{
	return (rw_job_t){
		.message = exchange->messages[index],
		.capacity = sizeof(exchange->messages[index]),
	};
}

static void queue_reply(rw_session_t *session, const rw_job_t *job)
{
	rw_stream_connection_t *connection = &session->connection;
	if (job->verdict == RW_VERDICT_REPLY) {
		connection->failed |=
			!rw_frames_add_message(&connection->output, job->message, job->size);
	}
}

static size_t take_burst(rw_exchange_t *exchange, rw_session_t *session, rw_job_t *jobs)
{
	rw_frames_t *input = &session->connection.input;
	size_t limit = RW_MIN(RW_BURST_MAX, IN_FLIGHT_MAX - session->in_flight);
	size_t count = 0;
	for (; count < limit && rw_frames_has_message(input); count++) {
		jobs[count] = empty_job(exchange, count);
		jobs[count].size = rw_frames_take_message(input, jobs[count].message);
		jobs[count].client = session->client;
	}
	return count;
}

static void answer_burst(rw_exchange_t *exchange, rw_session_t *session, uint64_t now_us)
{
	rw_job_t jobs[RW_BURST_MAX];
	size_t count = take_burst(exchange, session, jobs);
	rw_responder_answer(exchange->responder, RW_TRANSPORT_TCP, jobs, count, now_us);
	bool had_query = false;
	for (size_t i = 0; i < count; i++) {
		if (jobs[i].verdict == RW_VERDICT_MISS &&
		    rw_responder_defer(exchange->responder, jobs, i, &session->id,
				       sizeof(session->id))) {
			session->in_flight++;
		}
		queue_reply(session, &jobs[i]);
		had_query |= jobs[i].verdict != RW_VERDICT_DROP;
	}
	if (had_query) {
		rw_session_touch(session);
	}
}

static bool is_over(const rw_session_t *session)
{
	const rw_stream_connection_t *connection = &session->connection;
	return connection->failed || (connection->peer_finished && session->in_flight == 0 &&
				      rw_frames_size(&connection->output) == 0);
}

/* The work is bounded by one read, since a session with whole queries left is not read again. */
static void serve(rw_exchange_t *exchange, rw_session_t *session, uint64_t now_us)
{
	do {
		while (can_answer(session)) {
			answer_burst(exchange, session, now_us);
		}
		rw_stream_connection_send(&session->connection);
	} while (can_answer(session));
	if (is_over(session)) {
		rw_session_close(session);
		return;
	}
	rw_stream_connection_watch(&session->connection, has_room(session));
	rw_session_account(session);
}

static bool take_outcome(rw_exchange_t *exchange, uint64_t now_us)
{
	rw_job_t job = empty_job(exchange, 0);
	uint8_t route[RW_ROUTE_MAX];
	if (!rw_responder_resume(exchange->responder, &job, route, now_us)) {
		return false;
	}
	rw_session_id_t id;
	memcpy(&id, route, sizeof(id));
	rw_session_t *session = rw_sessions_find(exchange->sessions, id);
	if (session == NULL) {
		rw_counter_add(&exchange->traffic->drops[RW_DROP_CONNECTION], 1);
		return true;
	}
	session->in_flight--;
	queue_reply(session, &job);
	rw_session_touch(session);
	rw_session_mark_due(session);
	return true;
}

void rw_exchange_turn(rw_exchange_t *exchange)
{
	uint64_t now_us = rw_clock_us();
	for (size_t i = 0; i < OUTCOMES_PER_TURN && take_outcome(exchange, now_us); i++) {
	}
	for (rw_session_t *session; (session = rw_sessions_next_due(exchange->sessions)) != NULL;) {
		serve(exchange, session, now_us);
	}
}
