/* What one thread knows of the servers that it asks: round-trip times, silence, EDNS and cookies.
 * A table of fixed size that forgets. It does no I/O, and belongs to one thread. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_UPSTREAM);

typedef struct rw_servers rw_servers_t;

/* Uses at most `bytes`, but has room for four servers at least. NULL without memory. */
rw_servers_t *rw_servers_new(size_t bytes);
void rw_servers_free(rw_servers_t *servers);

#define RW_SERVER_COST_UNKNOWN 300 /* an untried server beats a slow or silent one */
#define RW_SERVER_COST_DOWN UINT32_MAX

/* What asking is expected to cost, in milliseconds: the smoothed round-trip time, backed off after
 * each timeout. RW_SERVER_COST_DOWN while a server that keeps silent is rested. A rest grows from
 * 1 s to at most 30 s, so that one probe at a time finds out when it is back. */
uint32_t rw_servers_cost(const rw_servers_t *servers, const rw_addr_t *addr, uint64_t now_us);
