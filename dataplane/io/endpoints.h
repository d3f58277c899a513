/* The addresses and UDP ports that a port answers on. Built at start, then read by any thread. */
#pragma once

#include "packet.h"
#include "rootward/addr.h"

typedef struct rw_endpoints {
	size_t count;
	rw_addr_t addrs[RW_ENDPOINTS_MAX];
} rw_endpoints_t;

/* What a wildcard listen address means on a port. */
typedef enum rw_wildcard {
	RW_WILDCARD_HOST,    /* the addresses that the host has now, so never forwarded traffic */
	RW_WILDCARD_ANY,     /* every address: nothing but us is behind the port */
	RW_WILDCARD_NOTHING, /* the kernel behind the port decides */
} rw_wildcard_t;

/* Leaves out loopback addresses, which no port carries. */
void rw_endpoints_init(rw_endpoints_t *endpoints, const rw_addr_t *listen, size_t count,
		       rw_wildcard_t wildcard);
/* Whether the address is named outright, with any UDP port. */
bool rw_endpoints_own(const rw_endpoints_t *endpoints, const rw_addr_t *addr);

static inline bool rw_endpoints_match(const rw_endpoints_t *endpoints, const rw_addr_t *addr)
{
	for (size_t i = 0; i < endpoints->count; i++) {
		if (rw_addr_equal(&endpoints->addrs[i], addr)) {
			return true;
		}
	}
	const rw_addr_t any = {.port = addr->port, .family = addr->family};
	for (size_t i = 0; i < endpoints->count; i++) {
		if (rw_addr_equal(&endpoints->addrs[i], &any)) {
			return true;
		}
	}
	return false;
}
