/* One query and its replies over a connected UDP socket. Failures are a negative errno. */
#pragma once

#include "query.h"

/* Well above the size that is offered, for servers that ignore the offer. */
#define RW_DATAGRAM_MAX 4096

typedef struct rw_datagram {
	size_t size;
	rw_addr_t from;
	uint8_t wire[RW_DATAGRAM_MAX];
} rw_datagram_t;

int rw_udp_send(int fd, const rw_query_t *query);
/* -EAGAIN if nothing waits. A datagram that does not fit is cut, and marked with TC. */
int rw_udp_receive(int fd, rw_datagram_t *datagram);
