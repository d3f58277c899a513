/* Kernel sockets bound to the listen addresses, for UDP and TCP alike. The main thread calls. */
#pragma once

#include "rootward/addr.h"
#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_IO);

#define RW_LISTEN_SKIPPED (-1)

typedef enum rw_listen_kind {
	RW_LISTEN_TCP,
	RW_LISTEN_UDP_ALONE,
	RW_LISTEN_UDP_FIRST,   /* fails if the address is in use, then lets others join */
	RW_LISTEN_UDP_JOINING, /* shares the queries of a first socket */
} rw_listen_kind_t;

/* Gives a non-blocking socket for `list[index]`, which the caller closes. The address need not be
 * on an interface yet. `*fd` is RW_LISTEN_SKIPPED where another entry of the list covers the
 * address, and for ::1 among other addresses on a host without IPv6. */
bool rw_listen_open(const rw_addr_t *list, size_t count, size_t index, rw_listen_kind_t kind,
		    int *fd, rw_error_t *error);
/* Whether the kernel would deliver to this address now. */
bool rw_listen_is_local(const rw_addr_t *addr);
