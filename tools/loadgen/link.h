/* The generator's one port, opened by the resolver's own code. */
#pragma once

#include <rte_ethdev.h>

#include "options.h"
#include "port.h"

#define RW_LINK_BURST 32

typedef struct rw_link {
	rw_eal_t *eal;
	rw_port_t *port;
	rw_framing_t framing; /* the port's, with checksums made in software */
	const char *interface;
	rw_addr_t source; /* the first */
	uint16_t source_ports, source_addresses;
} rw_link_t;

/* Where the UDP header of a frame is. */
typedef struct rw_udp_frame {
	uint8_t *addresses; /* source, then destination */
	uint8_t *udp;
	size_t address_size;
	size_t message_size;
} rw_udp_frame_t;

/* `link` is zeroed. The caller closes it after a failure too. */
bool rw_link_open(rw_link_t *link, const rw_load_options_t *options, rw_error_t *error);
void rw_link_close(rw_link_t *link);

/* The Ethernet header towards the server, from the options or by ARP. */
bool rw_link_find_path(const rw_link_t *link, const rw_load_options_t *options,
		       const rw_addr_t *server, rw_path_t *path, rw_error_t *error);
/* Takes a frame that is not UDP, and answers it if it asks for our MAC address. */
void rw_link_take_other(const rw_link_t *link, const rw_queue_t *queue, struct rte_mbuf *frame);

static inline rw_addr_t rw_link_source(const rw_link_t *link, uint16_t address, uint16_t port)
{
	rw_addr_t source = link->source;
	uint8_t *low = source.bytes + (source.family == AF_INET ? 0 : 12);
	rw_write32(low, rw_read32(low) + address);
	source.port += port;
	return source;
}

static inline size_t rw_link_receive(const rw_queue_t *queue, struct rte_mbuf **frames)
{
	size_t count = rte_eth_rx_burst(queue->device, queue->index, frames, RW_LINK_BURST);
	for (size_t i = 0; i < count; i++) {
		rte_prefetch0(rte_pktmbuf_mtod(frames[i], void *));
		rte_prefetch0(rte_pktmbuf_mtod_offset(frames[i], void *, RW_CACHE_LINE));
	}
	return count;
}

/* False unless it is a whole, untagged datagram. No checksum is read. */
static inline bool rw_link_find_udp(const struct rte_mbuf *frame, rw_udp_frame_t *found)
{
	uint8_t *ip = rte_pktmbuf_mtod_offset(frame, uint8_t *, RW_ETHERNET_SIZE);
	if (frame->data_len < RW_ETHERNET_SIZE + RW_IPV4_SIZE + RW_UDP_SIZE) {
		return false;
	}
	uint16_t type = rw_read16(ip - 2);
	if (type == RW_ETHERTYPE_IPV4 && ip[RW_IPV4_AT_PROTOCOL] == RW_PROTOCOL_UDP) {
		*found = (rw_udp_frame_t){ip + RW_IPV4_AT_SOURCE, ip + (ip[0] & 0x0f) * 4, 4, 0};
	} else if (type == RW_ETHERTYPE_IPV6 && ip[RW_IPV6_AT_PROTOCOL] == RW_PROTOCOL_UDP) {
		*found = (rw_udp_frame_t){ip + RW_IPV6_AT_SOURCE, ip + RW_IPV6_SIZE, 16, 0};
	} else {
		return false;
	}
	size_t headers = RW_ETHERNET_SIZE + (size_t)(found->udp - ip) + RW_UDP_SIZE;
	if (headers > frame->data_len) {
		return false;
	}
	found->message_size = (size_t)rw_read16(found->udp + RW_UDP_AT_LENGTH) - RW_UDP_SIZE;
	return found->message_size <= frame->data_len - headers;
}
