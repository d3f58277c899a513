#include "reflect.h"

#include "rootward/clock.h"

#define PASSES_PER_CLOCK_READING 1024

static inline void swap_halves(uint8_t *bytes, size_t half)
{
	uint8_t first[16];
	memcpy(first, bytes, half);
	memcpy(bytes, bytes + half, half);
	memcpy(bytes + half, first, half);
}

/* Swapping changes no checksum. False if the datagram is not for us. */
static bool turn_around(const rw_link_t *link, struct rte_mbuf *frame, const rw_udp_frame_t *found)
{
	uint8_t *ethernet = rte_pktmbuf_mtod(frame, uint8_t *);
	if (rw_read16(found->udp + RW_UDP_AT_DESTINATION) != link->source.port ||
	    memcmp(ethernet, link->framing.mac, RW_MAC_SIZE) != 0) {
		return false;
	}
	swap_halves(ethernet, RW_MAC_SIZE);
	if (found->address_size == 4) {
		swap_halves(found->addresses, 4);
	} else {
		swap_halves(found->addresses, 16);
	}
	swap_halves(found->udp, 2);
	return true;
}

static size_t reflect_burst(const rw_link_t *link, const rw_queue_t *queue)
{
	struct rte_mbuf *frames[RW_LINK_BURST];
	size_t count = rw_link_receive(queue, frames);
	uint16_t turned = 0;
	for (size_t i = 0; i < count; i++) {
		rw_udp_frame_t found;
		if (rw_link_find_udp(frames[i], &found) && turn_around(link, frames[i], &found)) {
			frames[turned++] = frames[i];
		} else {
			rw_link_take_other(link, queue, frames[i]);
		}
	}
	if (turned == 0) {
		return 0;
	}
	size_t sent = rte_eth_tx_burst(queue->device, queue->index, frames, turned);
	rte_pktmbuf_free_bulk(frames + sent, turned - sent);
	return sent;
}

uint64_t rw_reflect(const rw_link_t *link, double seconds, const volatile sig_atomic_t *stop)
{
	uint64_t end_us = rw_clock_us() + (uint64_t)(seconds * 1e6);
	uint64_t total = 0;
	while (!*stop && rw_clock_us() < end_us) {
		for (size_t pass = 0; pass < PASSES_PER_CLOCK_READING; pass++) {
			for (size_t i = 0; i < link->port->queue_count; i++) {
				total += reflect_burst(link, &link->port->queues[i]);
			}
		}
	}
	return total;
}
