#include "phase.h"

#include <unistd.h>

#include "rootward/clock.h"

#define SECOND_US 1000000
#define EXPIRY_PERIOD_US 1000
#define NAP_US 20 /* the kernel's timer slack adds about 50 */

typedef struct phase {
	const rw_link_t *link;
	const rw_load_options_t *options;
	rw_flights_t *flights;
	rw_report_t *report;
	rw_questions_t questions;
	rw_addr_t server;
	rw_path_t path;
	uint16_t next_address, next_port;
	uint64_t start_us, next_expiry_us, next_progress_us;
	/* What the port has not taken yet is offered again, so that no name is skipped. */
	struct rte_mbuf *outgoing[RW_LINK_BURST];
	size_t outgoing_count;
} phase_t;

/* The address is rewritten only when it changes, as reading back a fresh store would stall. */
static void advance_source(phase_t *phase)
{
	const rw_link_t *link = phase->link;
	if (++phase->next_port == link->source_ports) {
		phase->next_port = 0;
		if (link->source_addresses > 1) {
			phase->next_address = (phase->next_address + 1) % link->source_addresses;
			phase->path.local = rw_link_source(link, phase->next_address, 0);
		}
	}
	phase->path.local.port = link->source.port + phase->next_port;
}

static uint8_t *query_of(const phase_t *phase, struct rte_mbuf *frame)
{
	size_t ip_size = phase->server.family == AF_INET ? RW_IPV4_SIZE : RW_IPV6_SIZE;
	return rte_pktmbuf_mtod_offset(frame, uint8_t *, RW_ETHERNET_SIZE + ip_size + RW_UDP_SIZE);
}

static void write_query(phase_t *phase, const rw_question_t *question, struct rte_mbuf *frame)
{
	uint16_t id = rw_flights_take(phase->flights);
	phase->flights->by_id[id].question = *question;
	rw_question_write(question, id, query_of(phase, frame));
}

static void wrap_query(phase_t *phase, struct rte_mbuf *frame, uint64_t now_us)
{
	uint8_t *query = query_of(phase, frame);
	rw_flight_t *flight = &phase->flights->by_id[rw_read16(query)];
	uint32_t size = flight->question.pattern->size;
	flight->sent_us = now_us;
	flight->port = phase->path.local.port;
	rw_frame_wrap(&phase->link->framing, &phase->path, &phase->server, query, &size);
	frame->pkt_len = frame->data_len = (uint16_t)size;
	advance_source(phase);
}

static size_t queries_due(const phase_t *phase, uint64_t now_us)
{
	const rw_load_options_t *options = phase->options;
	uint64_t total = options->count;
	uint64_t window = options->window;
	if (options->rate > 0) {
		double due = (double)(now_us - phase->start_us) * (double)options->rate / SECOND_US;
		total = RW_MIN(total, (uint64_t)due + 1);
		window = RW_FLIGHTS_MAX;
	}
	uint64_t count = RW_MIN(total - phase->report->sent, window - phase->flights->count);
	return RW_MIN(count, (uint64_t)RW_LINK_BURST);
}

/* In two passes, as a checksum over bytes that were only just stored would stall. */
static void make_queries(phase_t *phase, uint64_t now_us)
{
	rw_question_t questions[RW_LINK_BURST];
	size_t count = queries_due(phase, now_us);
	struct rte_mempool *pool = phase->link->port->queues[0].pool;
	if (count == 0 || rte_pktmbuf_alloc_bulk(pool, phase->outgoing, count) != 0) {
		return;
	}
	rw_questions_draw(&phase->questions, questions, count);
	for (size_t i = 0; i < count; i++) {
		write_query(phase, &questions[i], phase->outgoing[i]);
	}
	for (size_t i = 0; i < count; i++) {
		wrap_query(phase, phase->outgoing[i], now_us);
	}
	phase->outgoing_count = count;
	phase->report->sent += count;
}

static size_t transmit(phase_t *phase)
{
	const rw_queue_t *queue = &phase->link->port->queues[0];
	if (phase->outgoing_count == 0) {
		return 0;
	}
	size_t sent = rte_eth_tx_burst(queue->device, queue->index, phase->outgoing,
				       (uint16_t)phase->outgoing_count);
	phase->outgoing_count -= sent;
	for (size_t i = 0; i < phase->outgoing_count; i++) {
		phase->outgoing[i] = phase->outgoing[sent + i];
	}
	return sent;
}

static bool is_from_server(const phase_t *phase, const rw_udp_frame_t *datagram)
{
	const rw_addr_t *server = &phase->server;
	bool same = datagram->address_size == 4
			    ? memcmp(datagram->addresses, server->bytes, 4) == 0
			    : memcmp(datagram->addresses, server->bytes, 16) == 0;
	return same && rw_read16(datagram->udp) == server->port;
}

/* False if it belongs to no query in flight. */
static bool take_reply(phase_t *phase, const rw_udp_frame_t *datagram, uint64_t now_us)
{
	const uint8_t *reply = datagram->udp + RW_UDP_SIZE;
	if (datagram->message_size < RW_HEADER_SIZE || !is_from_server(phase, datagram)) {
		return false;
	}
	uint16_t id = rw_read16(reply);
	const rw_flight_t *flight = &phase->flights->by_id[id];
	if (flight->sent_us == 0 ||
	    flight->port != rw_read16(datagram->udp + RW_UDP_AT_DESTINATION)) {
		return false;
	}
	rw_grade_t grade =
		rw_grade(&flight->question, reply, datagram->message_size, phase->options->echo);
	if (grade == RW_GRADE_WRONG_QUESTION && flight->was_lost) {
		return false;
	}
	phase->report->grades[grade]++;
	phase->report->rcodes[rw_read16(reply + RW_FLAGS_AT) & RW_FLAG_RCODE]++;
	rw_report_latency(phase->report, (uint32_t)(now_us - flight->sent_us));
	rw_flights_land(phase->flights, id);
	return true;
}

static size_t receive(phase_t *phase, const rw_queue_t *queue)
{
	struct rte_mbuf *frames[RW_LINK_BURST];
	size_t count = rw_link_receive(queue, frames);
	uint64_t now_us = count > 0 ? rw_clock_us() : 0;
	size_t read = 0;
	for (size_t i = 0; i < count; i++) {
		rw_udp_frame_t datagram;
		if (rw_link_find_udp(frames[i], &datagram)) {
			phase->report->stray += !take_reply(phase, &datagram, now_us);
			frames[read++] = frames[i];
		} else {
			rw_link_take_other(phase->link, queue, frames[i]);
		}
	}
	rte_pktmbuf_free_bulk(frames, read);
	return count;
}

static void keep_time(phase_t *phase, uint64_t now_us)
{
	if (now_us < phase->next_expiry_us) {
		return;
	}
	phase->next_expiry_us = now_us + EXPIRY_PERIOD_US;
	uint64_t timeout_us = (uint64_t)(phase->options->timeout * SECOND_US);
	phase->report->lost += rw_flights_expire(phase->flights, now_us - timeout_us);
	if (now_us >= phase->next_progress_us && !phase->options->quiet) {
		phase->next_progress_us += SECOND_US;
		rw_report_print_progress(phase->report, now_us - phase->start_us, stderr);
	}
}

static void pass(phase_t *phase, uint64_t now_us)
{
	const rw_port_t *port = phase->link->port;
	bool busy = transmit(phase) == RW_LINK_BURST;
	for (size_t i = 0; i < port->queue_count; i++) {
		busy |= receive(phase, &port->queues[i]) == RW_LINK_BURST;
	}
	keep_time(phase, now_us);
	if (!busy && phase->options->nap) {
		usleep(NAP_US);
	}
}

static void run(phase_t *phase, const volatile sig_atomic_t *stop)
{
	rw_report_t *report = phase->report;
	uint64_t now_us = phase->start_us = rw_clock_us();
	uint64_t end_us = now_us + (uint64_t)(phase->options->seconds * SECOND_US);
	phase->next_progress_us = now_us + SECOND_US;
	for (; now_us < end_us && report->sent < phase->options->count && !*stop;
	     now_us = rw_clock_us()) {
		if (phase->outgoing_count == 0) {
			make_queries(phase, now_us);
		}
		pass(phase, now_us);
	}
	report->sending_us = now_us - phase->start_us;
	report->right_while_sending = report->grades[RW_GRADE_RIGHT];
	while (phase->flights->count > 0) {
		pass(phase, rw_clock_us());
	}
	rte_pktmbuf_free_bulk(phase->outgoing, phase->outgoing_count);
	report->fresh = phase->questions.fresh_asked;
	report->junk = phase->questions.junk_asked;
}

bool rw_phase_run(const rw_link_t *link, rw_flights_t *flights, const rw_load_options_t *options,
		  const volatile sig_atomic_t *stop, rw_report_t *report, rw_error_t *error)
{
	phase_t phase = {.link = link, .options = options, .flights = flights, .report = report};
	if (options->server == NULL ||
	    !rw_addr_parse(&phase.server, options->server, RW_DNS_PORT) ||
	    phase.server.family != link->source.family) {
		return rw_fail(error, "--server takes an address of the same family as --source");
	}
	bool ready = rw_questions_init(&phase.questions, options, error) &&
		     rw_link_find_path(link, options, &phase.server, &phase.path, error);
	if (ready) {
		phase.path.local = link->source;
		run(&phase, stop);
	}
	rw_questions_free(&phase.questions);
	return ready;
}
