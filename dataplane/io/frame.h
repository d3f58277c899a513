/* From an Ethernet frame to the DNS message in it, and back. Pure functions, for any thread. */
#pragma once

#include "endpoints.h"
#include "rootward/traffic.h"

/* The most that rw_frame_wrap puts before a message. */
#define RW_FRAME_HEADERS_MAX (RW_LINK_MAX + RW_IPV6_SIZE + RW_UDP_SIZE)

/* How one port reads and writes its frames. */
typedef struct rw_framing {
	uint8_t mac[RW_MAC_SIZE];
	/* That of a kernel interface under the device, whose stack may give it out. Else `mac`. */
	uint8_t other_mac[RW_MAC_SIZE];
	bool check_mac;	   /* the device also delivers frames that are for other stations */
	bool verify_udp;   /* check the UDP checksum of queries */
	bool offload_sums; /* the device finishes the checksums of replies */
	rw_endpoints_t endpoints;
} rw_framing_t;

/* All that a reply needs, apart from the client's address. */
typedef struct rw_path {
	rw_addr_t local;
	uint8_t link[RW_LINK_MAX]; /* the reply's Ethernet header, with the query's VLAN tags */
	uint8_t link_size;
} rw_path_t;

typedef enum rw_frame_class {
	RW_FRAME_QUERY, /* a sound datagram to a listen address */
	RW_FRAME_DROP,	/* to a listen address, but unsound */
	RW_FRAME_OTHER, /* the kernel's, if there is one */
} rw_frame_class_t;

typedef struct rw_datagram {
	rw_path_t path;
	rw_addr_t client;
	uint32_t offset; /* of the DNS message in the frame */
	uint32_t size;
	rw_drop_t drop; /* unless it is a query: what to count if the frame goes nowhere */
} rw_datagram_t;

static inline bool rw_mac_is_group(const uint8_t *mac)
{
	return mac[0] & 1;
}

/* The size of the Ethernet header with its tags, or 0 if the frame is shorter than that. */
size_t rw_frame_link_size(const uint8_t *frame, size_t size);

rw_frame_class_t rw_frame_parse(const rw_framing_t *framing, const uint8_t *frame, size_t size,
				rw_datagram_t *datagram);

/* Writes headers before `message`, and padding after a very short one. Returns where the frame
 * starts: never before the query's frame did. `size` is the message's, then the frame's. */
uint8_t *rw_frame_wrap(const rw_framing_t *framing, const rw_path_t *path, const rw_addr_t *client,
		       uint8_t *message, uint32_t *size);

/* A sender on a virtual link leaves its TCP and UDP checksums for a NIC that is not there. This
 * finishes them, and leaves any other frame alone. */
void rw_frame_finish_checksum(uint8_t *frame, size_t size);
