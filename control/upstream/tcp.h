/* One query and one reply over a TCP connection of their own. Both calls return 0 when they are
 * through, -EAGAIN to be called again when the socket is ready, or another negative errno. */
#pragma once

#include "query.h"

/* All zero at the start. */
typedef struct rw_tcp {
	size_t sent;	 /* with the length prefix */
	size_t received; /* likewise */
	uint8_t prefix[2];
	uint8_t *reply; /* the owner frees it */
	size_t reply_size;
} rw_tcp_t;

bool rw_tcp_is_sent(const rw_tcp_t *tcp, const rw_query_t *query);
int rw_tcp_send(rw_tcp_t *tcp, int fd, const rw_query_t *query);
int rw_tcp_receive(rw_tcp_t *tcp, int fd);
