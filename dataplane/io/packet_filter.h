/* With AF_PACKET the kernel and the port both see each frame. These classic BPF filters, which need
 * no privilege, share the frames out so that a query is answered once. The main thread calls. */
#pragma once

#include "endpoints.h"
#include "rootward/error.h"

/* For a port's socket: nothing that the host sends, and if `udp_only` then nothing but UDP to this
 * station and to the port of an endpoint. */
bool rw_packet_filter_port(int fd, const rw_endpoints_t *endpoints, bool udp_only,
			   rw_error_t *error);

typedef struct rw_overlap {
	unsigned ifindex;
	const rw_endpoints_t *endpoints;
} rw_overlap_t;

/* For a kernel UDP socket: nothing that one of these ports answers. */
bool rw_packet_filter_socket(int fd, const rw_overlap_t *ports, size_t count, rw_error_t *error);
