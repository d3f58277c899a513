#include "exchange.h"

#include "carrier.h"
#include "rootward/clock.h"

enum {
	/* At either limit a session is not read, and TCP pushes back on its client. The queries in
	 * flight of all sessions cost nothing here, and are bounded by the resolver. */
	IN_FLIGHT_MAX = 128,
	UNSENT_BYTES_MAX = 65536,
	OUTCOMES_PER_TURN = 1024, /* then the sockets have their turn */
	/* A step of a handshake costs as much as hundreds of answers. No new one starts after this
	 * long, until the established sessions have had another turn. */
	HANDSHAKE_US_PER_TURN = 250,
};

typedef struct route {
	rw_session_id_t session;
	rw_return_t way_back;
} route_t;

static bool has_room(const rw_session_t *session)
{
	return !session->connection.failed && session->in_flight < IN_FLIGHT_MAX &&
	       rw_stream_connection_unsent(&session->connection) < UNSENT_BYTES_MAX;
}

static bool can_answer(const rw_session_t *session)
{
	return has_room(session) && rw_carrier_has_query(&session->connection);
}

static rw_job_t empty_job(rw_exchange_t *exchange, size_t index)
{
	return (rw_job_t){
		.message = exchange->messages[index],
		.capacity = sizeof(exchange->messages[index]),
	};
}

static size_t take_burst(rw_exchange_t *exchange, rw_session_t *session, rw_job_t *jobs,
			 route_t *routes)
{
	rw_stream_connection_t *connection = &session->connection;
	size_t limit = RW_MIN(RW_BURST_MAX, IN_FLIGHT_MAX - session->in_flight);
	size_t count = 0;
	for (; count < limit && rw_carrier_has_query(connection); count++) {
		jobs[count] = empty_job(exchange, count);
		jobs[count].client = session->client;
		routes[count] =
			(route_t){session->id, rw_carrier_take_query(connection, &jobs[count])};
	}
	return count;
}

static void answer_burst(rw_exchange_t *exchange, rw_session_t *session, uint64_t now_us)
{
	rw_stream_connection_t *connection = &session->connection;
	rw_job_t jobs[RW_BURST_MAX];
	route_t routes[RW_BURST_MAX];
	size_t count = take_burst(exchange, session, jobs, routes);
	rw_responder_answer(exchange->responder, connection->protocol->transport, jobs, count,
			    now_us);
	bool had_query = false;
	for (size_t i = 0; i < count; i++) {
		if (jobs[i].verdict == RW_VERDICT_MISS &&
		    rw_responder_defer(exchange->responder, jobs, i, &routes[i],
				       sizeof(routes[i]))) {
			session->in_flight++;
		} else {
			rw_carrier_reply(connection, &jobs[i], routes[i].way_back);
		}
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
				      rw_stream_connection_unsent(connection) == 0);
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
	uint8_t bytes[RW_ROUTE_MAX];
	if (!rw_responder_resume(exchange->responder, &job, bytes, now_us)) {
		return false;
	}
	route_t route;
	memcpy(&route, bytes, sizeof(route));
	rw_session_t *session = rw_sessions_find(exchange->sessions, route.session);
	if (session == NULL || !rw_carrier_reply(&session->connection, &job, route.way_back)) {
		rw_counter_add(&exchange->traffic->drops[RW_DROP_CONNECTION], 1);
	}
	if (session != NULL) {
		session->in_flight--;
		rw_session_touch(session);
		rw_session_mark_due(session);
	}
	return true;
}

static void shake_hands(rw_exchange_t *exchange)
{
	uint64_t start_us = rw_clock_us();
	for (uint64_t now_us = start_us; now_us - start_us < HANDSHAKE_US_PER_TURN;
	     now_us = rw_clock_us()) {
		rw_session_t *session = rw_sessions_next_handshake(exchange->sessions);
		if (session == NULL) {
			return;
		}
		rw_stream_connection_receive(&session->connection);
		if (!rw_stream_connection_is_greeting(&session->connection)) {
			rw_session_touch(session);
		}
		serve(exchange, session, now_us);
	}
}

bool rw_exchange_turn(rw_exchange_t *exchange)
{
	uint64_t now_us = rw_clock_us();
	for (size_t i = 0; i < OUTCOMES_PER_TURN && take_outcome(exchange, now_us); i++) {
	}
	for (rw_session_t *session; (session = rw_sessions_next_due(exchange->sessions)) != NULL;) {
		serve(exchange, session, now_us);
	}
	shake_hands(exchange);
	return !TAILQ_EMPTY(&exchange->sessions->handshakes);
}
