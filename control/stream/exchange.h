/* Carries queries from sessions to the answering function, and replies back. The stream thread
 * calls, RCU-online. */
#pragma once

#include "rootward/dns.h"
#include "rootward/respond.h"
#include "sessions.h"

/* Borrows its pointers. Pages of `messages` cost memory only once a long message has used them. */
typedef struct rw_exchange {
	rw_responder_t *responder;
	rw_traffic_t *traffic;
	rw_sessions_t *sessions;
	uint8_t messages[RW_BURST_MAX][RW_MESSAGE_MAX + 1 + RW_CACHE_LINE];
} rw_exchange_t;

/* Takes the resolver's outcomes, then serves each session that is due. All the replies that a
 * session gets in one turn share a write. Handshakes come last: true if some are left over. */
bool rw_exchange_turn(rw_exchange_t *exchange);
