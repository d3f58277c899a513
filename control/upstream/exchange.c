/* Carries out a dialogue's steps on sockets. */
#include "exchange.h"

#include <errno.h>
#include <stdlib.h>

#include "rootward/clock.h"

enum { SPARE_EXCHANGES_MAX = 512 };

static void hang_up(rw_exchange_t *exchange)
{
	if (exchange->fd >= 0) {
		rw_sockets_release(&exchange->upstream->sockets, exchange->socket_type,
				   &exchange->route, exchange->fd);
		exchange->fd = -ENOTCONN;
	}
	rw_rider_withdraw(&exchange->rider);
	free(exchange->tcp.reply);
	exchange->tcp = (rw_tcp_t){0};
}

void rw_exchange_cancel(rw_exchange_t *exchange)
{
	rw_upstream_t *upstream = exchange->upstream;
	hang_up(exchange);
	rw_deadlines_remove(&upstream->deadlines, &exchange->deadline);
	if (upstream->spare_count == SPARE_EXCHANGES_MAX) {
		free(exchange);
		return;
	}
	exchange->next_spare = upstream->spares;
	upstream->spares = exchange;
	upstream->spare_count++;
}

/* `reply_us` is 0 for a query. */
static void tap_message(const rw_exchange_t *exchange, const uint8_t *wire, size_t size,
			uint64_t reply_us)
{
	rw_tap_t *tap = exchange->upstream->tap;
	if (tap == NULL) {
		return;
	}
	bool recurses = (exchange->dialogue.question.flags & RW_FLAG_RD) != 0;
	rw_transport_t clear = exchange->dialogue.tcp ? RW_TRANSPORT_TCP : RW_TRANSPORT_UDP;
	rw_tap_note_t note = {
		.query_us = exchange->sent_us,
		.reply_us = reply_us,
		.asked = exchange->route.server,
		.peer = recurses ? RW_TAP_FORWARDER : RW_TAP_AUTHORITY,
		.transport = exchange->is_tls ? RW_TRANSPORT_DOT : clear,
		.size = (uint16_t)size,
	};
	struct sockaddr_storage local;
	socklen_t local_size = sizeof(local);
	if (getsockname(exchange->fd, (struct sockaddr *)&local, &local_size) == 0) {
		rw_addr_from_sockaddr(&note.asker, (struct sockaddr *)&local);
	}
	rw_tap_copy(tap, &note, wire);
	rw_tap_flush(tap);
}

static void count_outcome(rw_upstream_stats_t *stats, const rw_exchange_result_t *result)
{
	rw_exchange_status_t status = result->status;
	if (status == RW_EXCHANGE_REPLIED) {
		unsigned rcode = result->reply->rcode;
		bool is_answer = rcode == RW_RCODE_NOERROR || rcode == RW_RCODE_NXDOMAIN;
		rw_counter_add(is_answer ? &stats->answered : &stats->rejected, 1);
	}
	rw_counter_add(&stats->timeouts, status == RW_EXCHANGE_TIMEOUT);
	rw_counter_add(&stats->unreachable, status == RW_EXCHANGE_UNREACHABLE);
	rw_counter_add(&stats->malformed, status == RW_EXCHANGE_MALFORMED);
}

/* The exchange is gone before the callback runs, which may therefore do anything. */
static void finish(rw_exchange_t *exchange, rw_exchange_result_t result, uint64_t now_us)
{
	rw_exchange_fn *done = exchange->done;
	void *context = exchange->context;
	uint8_t *tcp_reply = exchange->tcp.reply;
	exchange->tcp.reply = NULL;
	result.queries = exchange->dialogue.queries;
	result.elapsed_us = RW_MIN(now_us - exchange->started_us, UINT32_MAX);
	count_outcome(&exchange->upstream->stats, &result);
	rw_exchange_cancel(exchange);
	done(context, &result);
	free(tcp_reply);
}

static int board(rw_exchange_t *exchange)
{
	if (exchange->peer == NULL) {
		return -ENOBUFS;
	}
	rw_breach_t breach;
	if (!rw_peer_board(exchange->peer, &exchange->route.source, &exchange->rider,
			   exchange->sent_us, &breach)) {
		exchange->tls_fault = breach.fault;
		return -breach.code;
	}
	rw_counter_add(&exchange->upstream->stats.tcp_queries, 1);
	return 0;
}

static int open_and_send(rw_exchange_t *exchange)
{
	rw_upstream_t *upstream = exchange->upstream;
	if (!rw_egress_permits(&upstream->egress, &exchange->route.server, false)) {
		return -EAFNOSUPPORT;
	}
	bool tcp = exchange->dialogue.tcp;
	exchange->socket_type = tcp ? SOCK_STREAM : SOCK_DGRAM;
	if (exchange->is_tls) {
		return board(exchange);
	}
	exchange->fd = rw_sockets_connect(&upstream->sockets, exchange->socket_type,
					  &exchange->route, exchange);
	if (exchange->fd < 0) {
		return exchange->fd;
	}
	rw_counter_add(tcp ? &upstream->stats.tcp_queries : &upstream->stats.udp_queries, 1);
	return tcp ? 0 : rw_udp_send(exchange->fd, &exchange->dialogue.query);
}

/* A failure waits for the timer, so that no callback runs inside rw_upstream_ask. */
static void transmit(rw_exchange_t *exchange, uint64_t now_us)
{
	hang_up(exchange);
	uint64_t deadline_us = rw_dialogue_deadline(&exchange->dialogue);
	exchange->sent_us = now_us;
	int status = open_and_send(exchange);
	if (status < 0) {
		hang_up(exchange);
		exchange->fd = status;
		deadline_us = now_us + 1;
	} else {
		tap_message(exchange, exchange->dialogue.query.wire, exchange->dialogue.query.size,
			    0);
	}
	rw_deadlines_move(&exchange->upstream->deadlines, &exchange->deadline, deadline_us);
	rw_upstream_arm(exchange->upstream, now_us);
}

static void fail(rw_exchange_t *exchange, rw_exchange_status_t status, const char *fault,
		 uint64_t now_us)
{
	finish(exchange, (rw_exchange_result_t){.status = status, .fault = fault}, now_us);
}

static void take_step(rw_exchange_t *exchange, rw_step_t step, const rw_message_t *reply,
		      uint64_t now_us)
{
	switch (step) {
	case RW_STEP_WAIT:
		rw_counter_add(&exchange->upstream->stats.mismatched, 1);
		break;
	case RW_STEP_RESEND:
		transmit(exchange, now_us);
		break;
	case RW_STEP_ACCEPT:
		finish(exchange,
		       (rw_exchange_result_t){.status = RW_EXCHANGE_REPLIED, .reply = reply},
		       now_us);
		break;
	case RW_STEP_FAIL:
		fail(exchange, RW_EXCHANGE_MALFORMED, exchange->dialogue.fault, now_us);
		break;
	}
}

static rw_exchange_result_t explain(int code)
{
	rw_exchange_result_t result = {.status = RW_EXCHANGE_UNREACHABLE};
	switch (code) {
	case ETIMEDOUT:
		return (rw_exchange_result_t){.status = RW_EXCHANGE_TIMEOUT,
					      .fault = "no reply in time"};
	case EBADMSG:
		return (rw_exchange_result_t){.status = RW_EXCHANGE_MALFORMED,
					      .fault = "the reply is shorter than a header"};
	case EAGAIN: /* no free port, or a full send buffer */
	case EADDRINUSE:
	case EMFILE:
	case ENFILE:
	case ENOBUFS:
	case ENOMEM:
	case ENOSPC:
		result.status = RW_EXCHANGE_LOCAL_FAULT;
		break;
	default:
		break;
	}
	result.fault = strerrordesc_np(code);
	return result;
}

static void give_up_query(rw_exchange_t *exchange, int code)
{
	uint64_t now_us = rw_clock_us();
	rw_exchange_result_t result = explain(code);
	/* The address may serve another zone well, under another name. */
	if (exchange->tls_fault != NULL) {
		fail(exchange, result.status, exchange->tls_fault, now_us);
		return;
	}
	if (result.status != RW_EXCHANGE_TIMEOUT && result.status != RW_EXCHANGE_UNREACHABLE) {
		finish(exchange, result, now_us);
		return;
	}
	rw_step_t step = rw_dialogue_miss(&exchange->dialogue, result.status, result.fault, now_us);
	if (step == RW_STEP_RESEND) {
		transmit(exchange, now_us);
	} else {
		fail(exchange, result.status, exchange->dialogue.fault, now_us);
	}
}

static void hear(rw_exchange_t *exchange, const rw_addr_t *from, const uint8_t *wire, size_t size)
{
	uint64_t now_us = rw_clock_us();
	/* The kernel lets nothing else into a connected socket, but did so while it connected. */
	bool is_from_server = rw_addr_equal(from, &exchange->route.server);
	if (is_from_server) {
		tap_message(exchange, wire, size, now_us);
	}
	rw_message_t reply;
	rw_step_t step = is_from_server
				 ? rw_dialogue_hear(&exchange->dialogue, wire, size, &reply, now_us)
				 : rw_dialogue_mismatch(&exchange->dialogue, now_us);
	if (step != RW_STEP_WAIT) {
		rw_histogram_add_span(&exchange->upstream->stats.round_trips, exchange->sent_us,
				      now_us);
	}
	take_step(exchange, step, &reply, now_us);
}

static void hear_over_tls(rw_rider_t *rider, const uint8_t *wire, size_t size)
{
	rw_exchange_t *exchange = RW_CONTAINER_OF(rider, rw_exchange_t, rider);
	hear(exchange, &exchange->route.server, wire, size);
}

/* A server may close a connection just as a query sets out on it (RFC 7858 section 3.4). */
static void strand(rw_rider_t *rider, const rw_breach_t *breach)
{
	rw_exchange_t *exchange = RW_CONTAINER_OF(rider, rw_exchange_t, rider);
	if (breach->was_open && !exchange->has_retried) {
		exchange->has_retried = true;
		transmit(exchange, rw_clock_us());
		return;
	}
	exchange->tls_fault = breach->fault;
	give_up_query(exchange, breach->code);
}

static int poll_udp(rw_exchange_t *exchange)
{
	rw_datagram_t *datagram = &exchange->upstream->datagram;
	int status = rw_udp_receive(exchange->fd, datagram);
	if (status == 0) {
		hear(exchange, &datagram->from, datagram->wire, datagram->size);
	}
	return status;
}

static int poll_tcp(rw_exchange_t *exchange)
{
	rw_tcp_t *tcp = &exchange->tcp;
	const rw_query_t *query = &exchange->dialogue.query;
	if (!rw_tcp_is_sent(tcp, query)) {
		int status = rw_tcp_send(tcp, exchange->fd, query);
		return status < 0 ? status
				  : rw_sockets_watch_stream(&exchange->upstream->sockets,
							    exchange->fd, false);
	}
	int status = rw_tcp_receive(tcp, exchange->fd);
	if (status == 0) {
		hear(exchange, &exchange->route.server, tcp->reply, tcp->reply_size);
	}
	return status;
}

bool rw_exchange_poll(rw_exchange_t *exchange)
{
	int status = exchange->socket_type == SOCK_DGRAM ? poll_udp(exchange) : poll_tcp(exchange);
	if (status < 0 && status != -EAGAIN) {
		give_up_query(exchange, -status);
	}
	return status != -EAGAIN;
}

void rw_exchange_expire(rw_exchange_t *exchange)
{
	rw_channel_t *channel = exchange->rider.channel;
	if (channel != NULL) {
		channel->is_suspect |= channel->heard_us < exchange->sent_us;
		give_up_query(exchange, ETIMEDOUT);
		return;
	}
	if (exchange->fd < 0) {
		give_up_query(exchange, -exchange->fd);
		return;
	}
	/* A reply that waits unread is this thread's lateness, not the server's. */
	if (!rw_exchange_poll(exchange)) {
		give_up_query(exchange, ETIMEDOUT);
	}
}

static rw_exchange_t *allocate(rw_upstream_t *upstream)
{
	rw_exchange_t *exchange = upstream->spares;
	if (exchange == NULL) {
		return malloc(sizeof(*exchange));
	}
	upstream->spares = exchange->next_spare;
	upstream->spare_count--;
	return exchange;
}

static void prepare_tls(rw_exchange_t *exchange, const rw_question_t *question)
{
	rw_upstream_t *upstream = exchange->upstream;
	exchange->is_tls = question->tls.name != NULL;
	exchange->has_retried = false;
	exchange->tls_fault = NULL;
	exchange->rider = (rw_rider_t){&exchange->dialogue.query, hear_over_tls, strand, NULL};
	if (exchange->is_tls && upstream->pool == NULL) {
		upstream->pool = rw_pool_new(upstream->poll.loop);
	}
	exchange->peer = exchange->is_tls && upstream->pool != NULL
				 ? rw_pool_peer(upstream->pool, &question->server, &question->tls)
				 : NULL;
}

rw_exchange_t *rw_upstream_ask(rw_upstream_t *upstream, const rw_question_t *question,
			       rw_exchange_fn *done, void *context)
{
	rw_exchange_t *exchange = allocate(upstream);
	if (exchange == NULL ||
	    !rw_deadlines_add(&upstream->deadlines, &exchange->deadline, UINT64_MAX)) {
		free(exchange);
		return NULL;
	}
	exchange->upstream = upstream;
	exchange->done = done;
	exchange->context = context;
	exchange->started_us = rw_clock_us();
	exchange->route.server = question->server;
	exchange->route.source = rw_egress_source(&upstream->egress, question->server.family);
	exchange->fd = -ENOTCONN;
	exchange->tcp = (rw_tcp_t){0};
	prepare_tls(exchange, question);
	rw_dialogue_start(&exchange->dialogue, upstream->servers, question,
			  upstream->egress.case_randomisation, exchange->started_us);
	transmit(exchange, exchange->started_us);
	return exchange;
}
