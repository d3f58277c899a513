/* A poll loop's burst, from Ethernet frames to Ethernet frames. The input is a byte of options, and
 * the frames as parts. */
#include <rte_ip.h>

#include "dataplane/io/lane.h"
#include "server.h"

enum option { CHECK_MAC = 1, VERIFY_UDP = 2, MEND_CHECKSUMS = 4 };

#define ROOM_SIZE RTE_MBUF_DEFAULT_BUF_SIZE
#define FRAME_MAX (ROOM_SIZE - RTE_PKTMBUF_HEADROOM)

static void set_up_port(rw_port_t *port, uint8_t options)
{
	rw_addr_t listen[2];
	rw_addr_parse(&listen[0], "192.0.2.53", RW_DNS_PORT);
	rw_addr_parse(&listen[1], "2001:db8::53", RW_DNS_PORT);
	port->tap = -1;
	port->framing = (rw_framing_t){.mac = {2, 0, 0, 0, 0, 1},
				       .other_mac = {2, 0, 0, 0, 0, 1},
				       .check_mac = options & CHECK_MAC,
				       .verify_udp = options & VERIFY_UDP};
	rw_endpoints_init(&port->framing.endpoints, listen, 2, RW_WILDCARD_NOTHING);
}

/* Of a header without options; this is DPDK's sum, not ours. */
static void mend_ipv4_checksum(uint8_t *frame, size_t size)
{
	enum { CHECKSUM_AT = 10 };
	size_t at = rw_frame_link_size(frame, size);
	if (at > 0 && at + RW_IPV4_SIZE <= size && frame[at] == 0x45) {
		rw_write16(frame + at + CHECKSUM_AT, 0);
		uint16_t sum = ~rte_raw_cksum(frame + at, RW_IPV4_SIZE);
		memcpy(frame + at + CHECKSUM_AT, &sum, sizeof(sum));
	}
}

/* An mbuf has slack, so the pure readers first get the frame without any. */
static void read_alone(const rw_framing_t *framing, fuzz_input_t frame)
{
	rw_datagram_t datagram;
	if (rw_frame_parse(framing, frame.bytes, frame.size, &datagram) == RW_FRAME_QUERY) {
		FUZZ_ASSERT(datagram.offset + datagram.size <= frame.size);
		FUZZ_ASSERT(rw_endpoints_match(&framing->endpoints, &datagram.path.local));
	}
	uint8_t *copy = fuzz_copy(frame.bytes, frame.size);
	rw_frame_finish_checksum(copy, frame.size);
	free(copy);
}

/* The second reference keeps a dropped frame from a pool that is not there. */
static void receive(struct rte_mbuf *mbuf, fuzz_input_t frame)
{
	*mbuf = (struct rte_mbuf){.buf_addr = fuzz_alloc(ROOM_SIZE),
				  .buf_len = ROOM_SIZE,
				  .data_off = RTE_PKTMBUF_HEADROOM,
				  .data_len = RW_MIN(frame.size, (size_t)FRAME_MAX),
				  .nb_segs = 1,
				  .refcnt = 2};
	memcpy(rte_pktmbuf_mtod(mbuf, void *), frame.bytes, mbuf->data_len);
}

/* Whether it is an answer. The client reads it with our parser, which checks both checksums. */
static bool check_sent(const rw_framing_t *framing, const struct rte_mbuf *sent, fuzz_input_t frame)
{
	FUZZ_ASSERT(rte_mbuf_refcnt_read(sent) == 2 &&
		    sent->data_off + sent->data_len <= ROOM_SIZE);
	rw_datagram_t query;
	if (rw_frame_parse(framing, frame.bytes, frame.size, &query) != RW_FRAME_QUERY) {
		return true; /* ARP or neighbour discovery */
	}
	const uint8_t *bytes = rte_pktmbuf_mtod(sent, const uint8_t *);
	const rw_framing_t client = {.verify_udp = true, .endpoints = {1, {query.client}}};
	rw_datagram_t reply;
	FUZZ_ASSERT(rw_frame_parse(&client, bytes, sent->data_len, &reply) == RW_FRAME_QUERY);
	FUZZ_ASSERT(rw_addr_equal(&reply.client, &query.path.local));
	FUZZ_ASSERT(memcmp(bytes, frame.bytes + RW_MAC_SIZE, RW_MAC_SIZE) == 0);
	return fuzz_check_reply((fuzz_input_t){bytes + reply.offset, reply.size}, RW_TRANSPORT_UDP);
}

static void drain_misses(fuzz_server_t *server, const rw_lane_t *lane)
{
	uint8_t message[RW_JOB_CAPACITY_MIN];
	uint8_t route[RW_ROUTE_MAX];
	rw_job_t job = {.message = message, .capacity = sizeof(message)};
	fuzz_server_resolve(server);
	while (rw_responder_resume(server->responder, &job, route, FUZZ_NOW_US)) {
		FUZZ_ASSERT(rw_lane_of_route(route) == lane->index);
		fuzz_check_reply((fuzz_input_t){message, job.size}, RW_TRANSPORT_UDP);
	}
}

bool fuzz_frames(fuzz_input_t input)
{
	static rw_port_t port;
	fuzz_server_t *server = fuzz_server();
	uint8_t options = fuzz_take_byte(&input);
	set_up_port(&port, options);
	fuzz_parts_t frames = fuzz_split(input);
	struct rte_mbuf mbufs[FUZZ_PARTS_MAX];
	struct rte_mbuf *burst[FUZZ_PARTS_MAX];
	for (size_t i = 0; i < frames.count; i++) {
		if (options & MEND_CHECKSUMS) {
			mend_ipv4_checksum((uint8_t *)frames.at[i].bytes, frames.at[i].size);
		}
		read_alone(&port.framing, frames.at[i]);
		burst[i] = &mbufs[i];
		receive(burst[i], frames.at[i]);
	}
	rw_lane_t lane = {
		.port = &port, .responder = server->responder, .traffic = &server->traffic};
	rw_lane_answer(&lane, burst, frames.count, FUZZ_NOW_US);
	drain_misses(server, &lane);
	size_t answered = 0;
	for (size_t i = 0; i < lane.outgoing_count; i++) {
		const struct rte_mbuf *sent = lane.outgoing[i];
		answered += check_sent(&port.framing, sent, frames.at[sent - mbufs]);
	}
	size_t kept = 0;
	for (size_t i = 0; i < frames.count; i++) {
		kept += rte_mbuf_refcnt_read(&mbufs[i]) == 2;
		free(mbufs[i].buf_addr);
	}
	FUZZ_ASSERT_WITH(kept == lane.outgoing_count, "each frame is either sent or freed");
	bool accepted = answered == frames.count;
	fuzz_parts_clear(&frames);
	return accepted;
}
