/* A thread's TLS connections, by server. Channels and peers go only from the pool's own handlers,
 * so a rider's callback may do anything. */
#pragma once

#include "channel.h"

typedef struct rw_pool rw_pool_t;
/* A server under one name and one set of authorities. */
typedef struct rw_peer rw_peer_t;

/* NULL without memory or descriptors. */
rw_pool_t *rw_pool_new(uv_loop_t *loop);
/* No rider is left. The memory goes once the loop has turned again. */
void rw_pool_close(rw_pool_t *pool);
/* From now on, queries take new connections, for which the CA files are read again. */
void rw_pool_renew(rw_pool_t *pool);

/* Copies the terms. Valid until the loop turns, and while a rider is on one of its channels. NULL
 * without memory, or with too many peers. */
rw_peer_t *rw_pool_peer(rw_pool_t *pool, const rw_addr_t *server, const rw_tls_terms_t *terms);
/* Puts the rider on a channel, and calls nobody. `source` counts for a new one. */
bool rw_peer_board(rw_peer_t *peer, const rw_addr_t *source, rw_rider_t *rider, uint64_t now_us,
		   rw_breach_t *breach);
