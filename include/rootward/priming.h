/* Priming (RFC 9609): learns the root servers from the hints, and keeps them current. It belongs to
 * the maintenance thread. */
#pragma once

#include "rootward/layer.h"
#include "rootward/resolver.h"

RW_LAYER(RW_LAYER_ROOT);

typedef struct rw_priming rw_priming_t;

/* The loop, upstream and resolver outlive it; the rest is copied. */
typedef struct rw_priming_setup {
	uv_loop_t *loop;
	rw_upstream_t *upstream;
	rw_resolver_t *resolver;
	const rw_egress_t *egress;
	const rw_addr_t *hints;
	size_t hint_count;
	bool enabled; /* false: only give the hints to the resolver */
} rw_priming_setup_t;

typedef struct rw_priming_status {
	const char *state; /* "off", "priming", "primed" or "failing" */
	size_t servers;
	size_t addresses;
	uint32_t expires_in_s;
	uint64_t successes;
	uint64_t failures;
	char last_failure[256];
} rw_priming_status_t;

/* Gives the hints to the resolver at once, and primes when the loop runs. */
rw_priming_t *rw_priming_new(const rw_priming_setup_t *setup, rw_error_t *error);
/* Before its upstream closes. The memory goes once the loop has turned again. */
void rw_priming_close(rw_priming_t *priming);
void rw_priming_read_status(const rw_priming_t *priming, rw_priming_status_t *status);
