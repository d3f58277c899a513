#include "lane.h"

#include <unistd.h>

#include <rte_ethdev.h>

#include "neighbour.h"
#include "socket_set.h"

/* Each frame for the kernel costs a system call. 100,000 a second leave room for upstream replies
 * and TCP, and leave most of the core to queries during a flood. */
#define KERNEL_PERIOD_US 10000
#define KERNEL_FRAMES_PER_PERIOD 1000

typedef struct route {
	uint8_t kind;
	uint16_t lane;
	rw_path_t path;
} route_t;

_Static_assert(sizeof(route_t) <= RW_ROUTE_MAX, "a route must fit a ticket");
_Static_assert(RW_NEIGHBOUR_FRAME_MAX <= RW_JOB_CAPACITY_MIN, "a usable frame must fit one");

/* Query i came in frame i. */
typedef struct burst {
	size_t count;
	struct rte_mbuf *frames[RW_BURST_MAX];
	rw_datagram_t datagrams[RW_BURST_MAX];
	rw_job_t jobs[RW_BURST_MAX];
} burst_t;

static void count_drop(rw_lane_t *lane, rw_drop_t cause)
{
	rw_counter_add(&lane->traffic->drops[cause], 1);
	rw_counter_add(&lane->drops[cause], 1);
}

static void drop(rw_lane_t *lane, struct rte_mbuf *frame, rw_drop_t cause)
{
	count_drop(lane, cause);
	rte_pktmbuf_free(frame);
}

static uint8_t *bytes_of(const struct rte_mbuf *frame)
{
	return rte_pktmbuf_mtod(frame, uint8_t *);
}

static size_t room_of(const struct rte_mbuf *frame)
{
	return frame->buf_len - frame->data_off;
}

static void send_frame(rw_lane_t *lane, struct rte_mbuf *frame, size_t size, uint64_t offloads)
{
	frame->data_len = (uint16_t)size;
	frame->pkt_len = (uint32_t)size;
	frame->ol_flags = (frame->ol_flags & RTE_MBUF_F_EXTERNAL) | offloads;
	lane->outgoing[lane->outgoing_count++] = frame;
}

RW_INLINE void send_reply(rw_lane_t *lane, struct rte_mbuf *frame, const rw_path_t *path,
			  const rw_job_t *job)
{
	const rw_framing_t *framing = &lane->port->framing;
	uint32_t size = job->size;
	const uint8_t *start = rw_frame_wrap(framing, path, &job->client, job->message, &size);
	frame->data_off = (uint16_t)(start - (uint8_t *)frame->buf_addr);
	uint64_t offloads = 0;
	if (framing->offload_sums) {
		bool ipv4 = job->client.family == AF_INET;
		frame->l2_len = path->link_size;
		frame->l3_len = ipv4 ? RW_IPV4_SIZE : RW_IPV6_SIZE;
		frame->l4_len = RW_UDP_SIZE;
		offloads =
			RTE_MBUF_F_TX_UDP_CKSUM |
			(ipv4 ? RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM : RTE_MBUF_F_TX_IPV6);
	}
	send_frame(lane, frame, size, offloads);
}

static void pass_to_kernel(rw_lane_t *lane, struct rte_mbuf *frame, uint64_t now_us)
{
	if (now_us >= lane->kernel_refill_us) {
		lane->kernel_refill_us = now_us + KERNEL_PERIOD_US;
		lane->kernel_budget = KERNEL_FRAMES_PER_PERIOD;
	}
	if (lane->kernel_budget == 0) {
		drop(lane, frame, RW_DROP_KERNEL_RATE);
		return;
	}
	lane->kernel_budget--;
	rw_frame_finish_checksum(bytes_of(frame), frame->data_len);
	if (write(lane->port->tap, bytes_of(frame), frame->data_len) < 0) {
		drop(lane, frame, RW_DROP_NOT_OURS);
		return;
	}
	rte_pktmbuf_free(frame);
}

__attribute__((noinline)) static void handle_other(rw_lane_t *lane, struct rte_mbuf *frame,
						   rw_drop_t cause, uint64_t now_us)
{
	if (lane->port->shared) {
		rte_pktmbuf_free(frame); /* a copy: the kernel has the original */
		return;
	}
	if (lane->port->tap >= 0) {
		pass_to_kernel(lane, frame, now_us);
		return;
	}
	size_t size = rw_neighbour_answer(&lane->port->framing, bytes_of(frame), frame->data_len);
	if (size == 0) {
		drop(lane, frame, cause);
		return;
	}
	send_frame(lane, frame, size, 0);
}

/* The frame is in one piece, with its VLAN tags in place and room for any reply. */
static bool make_usable(struct rte_mbuf **frame)
{
	return (*frame)->nb_segs == 1 &&
	       room_of(*frame) >=
		       RW_LINK_MAX + RW_IPV4_SIZE_MAX + RW_UDP_SIZE + RW_JOB_CAPACITY_MIN &&
	       (!((*frame)->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) || rte_vlan_insert(frame) == 0);
}

static void add_job(burst_t *burst, struct rte_mbuf *frame, const rw_datagram_t *datagram)
{
	rw_job_t *job = &burst->jobs[burst->count];
	job->message = bytes_of(frame) + datagram->offset;
	job->size = datagram->size;
	job->capacity = (uint32_t)room_of(frame) - datagram->offset;
	job->client = datagram->client;
	burst->frames[burst->count++] = frame;
}

static void classify(rw_lane_t *lane, burst_t *burst, struct rte_mbuf *frame, uint64_t now_us)
{
	if (rw_unlikely(!make_usable(&frame))) {
		drop(lane, frame, RW_DROP_NO_BUFFER);
		return;
	}
	rw_datagram_t *datagram = &burst->datagrams[burst->count];
	switch (rw_frame_parse(&lane->port->framing, bytes_of(frame), frame->data_len, datagram)) {
	case RW_FRAME_QUERY:
		add_job(burst, frame, datagram);
		break;
	case RW_FRAME_DROP:
		drop(lane, frame, datagram->drop);
		break;
	case RW_FRAME_OTHER:
		handle_other(lane, frame, datagram->drop, now_us);
		break;
	}
}

static void defer(rw_lane_t *lane, burst_t *burst, size_t index)
{
	const route_t route = {RW_ROUTE_PORT, lane->index, burst->datagrams[index].path};
	rw_responder_defer(lane->responder, burst->jobs, index, &route, sizeof(route));
}

void rw_lane_answer(rw_lane_t *lane, struct rte_mbuf **frames, size_t count, uint64_t now_us)
{
	for (size_t i = 0; i < count; i++) {
		__builtin_prefetch(bytes_of(frames[i]), 1);
		__builtin_prefetch(bytes_of(frames[i]) + RW_CACHE_LINE, 1);
	}
	burst_t burst;
	burst.count = 0;
	for (size_t i = 0; i < count; i++) {
		classify(lane, &burst, frames[i], now_us);
	}
	rw_responder_answer(lane->responder, RW_TRANSPORT_UDP, burst.jobs, burst.count, now_us);
	for (size_t i = 0; i < burst.count; i++) {
		if (burst.jobs[i].verdict == RW_VERDICT_MISS) {
			defer(lane, &burst, i);
		}
		if (burst.jobs[i].verdict == RW_VERDICT_REPLY) {
			send_reply(lane, burst.frames[i], &burst.datagrams[i].path, &burst.jobs[i]);
		} else {
			rte_pktmbuf_free(burst.frames[i]);
		}
	}
}

/* What a NIC wants in a frame whose checksums it finishes differs, and only its driver knows. It
 * stops at a frame that it refuses. Returns how many are left. */
static uint16_t prepare_offloads(rw_lane_t *lane, uint16_t count)
{
	for (uint16_t ready = 0; ready < count;) {
		ready += rte_eth_tx_prepare(lane->queue.device, lane->queue.index,
					    lane->outgoing + ready, count - ready);
		if (rw_unlikely(ready < count)) {
			drop(lane, lane->outgoing[ready], RW_DROP_TX_FULL);
			lane->outgoing[ready] = lane->outgoing[--count];
		}
	}
	return count;
}

void rw_lane_flush(rw_lane_t *lane)
{
	uint16_t count = lane->outgoing_count;
	if (count == 0) {
		return;
	}
	if (lane->port->framing.offload_sums) {
		count = prepare_offloads(lane, count);
	}
	uint16_t sent =
		rte_eth_tx_burst(lane->queue.device, lane->queue.index, lane->outgoing, count);
	while (sent < count) {
		drop(lane, lane->outgoing[sent++], RW_DROP_TX_FULL);
	}
	lane->outgoing_count = 0;
}

static void make_room_for_burst(rw_lane_t *lane)
{
	if (lane->outgoing_count > RW_COUNT_OF(lane->outgoing) - RW_BURST_MAX) {
		rw_lane_flush(lane);
	}
}

size_t rw_lane_serve(rw_lane_t *lane, uint64_t now_us)
{
	struct rte_mbuf *frames[RW_BURST_MAX];
	size_t count =
		rte_eth_rx_burst(lane->queue.device, lane->queue.index, frames, RW_BURST_MAX);
	if (count > 0) {
		make_room_for_burst(lane);
		rw_lane_answer(lane, frames, count, now_us);
	}
	return count;
}

static struct rte_mbuf *new_frame(rw_lane_t *lane)
{
	make_room_for_burst(lane);
	struct rte_mbuf *frame = rte_pktmbuf_alloc(lane->queue.pool);
	if (frame == NULL) {
		count_drop(lane, RW_DROP_NO_BUFFER);
	}
	return frame;
}

size_t rw_lane_of_route(const uint8_t *route)
{
	uint16_t lane;
	memcpy(&lane, route + offsetof(route_t, lane), sizeof(lane));
	return lane;
}

void rw_lane_queue(rw_lane_t *lane, const rw_job_t *job, const uint8_t *route)
{
	struct rte_mbuf *frame = new_frame(lane);
	if (frame == NULL) {
		return;
	}
	rw_path_t path;
	memcpy(&path, route + offsetof(route_t, path), sizeof(path));
	rw_job_t copy = *job;
	copy.message = memcpy(bytes_of(frame) + RW_FRAME_HEADERS_MAX, job->message, job->size);
	send_reply(lane, frame, &path, &copy);
}

/* The kernel leaves padding to the NIC, and not every one adds it. */
static size_t pad(struct rte_mbuf *frame, size_t size)
{
	if (size >= RW_ETHERNET_MIN) {
		return size;
	}
	memset(bytes_of(frame) + size, 0, RW_ETHERNET_MIN - size);
	return RW_ETHERNET_MIN;
}

size_t rw_lane_serve_kernel(rw_lane_t *lane)
{
	size_t count = 0;
	for (; count < RW_BURST_MAX; count++) {
		struct rte_mbuf *frame = new_frame(lane);
		if (frame == NULL) {
			break;
		}
		ssize_t size = read(lane->port->tap, bytes_of(frame), room_of(frame));
		if (size <= 0) {
			rte_pktmbuf_free(frame);
			break;
		}
		if ((size_t)size < room_of(frame)) {
			send_frame(lane, frame, pad(frame, (size_t)size), 0);
		} else {
			/* Cut short: the tap's MTU is too high. */
			drop(lane, frame, RW_DROP_NO_BUFFER);
		}
	}
	return count;
}
