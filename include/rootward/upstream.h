/* One question to one server, with all that RFC 5452 asks: a random port and ID, and a reply that
 * matches in address, port, ID and question. It also settles what the transport can: TCP after TC,
 * plain DNS where EDNS is refused, cookies, and letter case. It belongs to its loop's thread. */
#pragma once

#include <uv.h>

#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/message.h"
#include "rootward/servers.h"
#include "rootward/tap.h"
#include "rootward/zones.h"

RW_LAYER(RW_LAYER_UPSTREAM);

typedef struct rw_upstream rw_upstream_t;
typedef struct rw_exchange rw_exchange_t;

/* How to reach other hosts. A plain value. */
#define RW_OUTGOING_MAX 16
typedef struct rw_egress {
	bool ipv4;
	bool ipv6;
	bool case_randomisation;
	bool allow_loopback; /* for addresses learned from the DNS */
	size_t source_count;
	rw_addr_t sources[RW_OUTGOING_MAX];
} rw_egress_t;

/* Whether a query may go there: its family is on and, if it was `learned` from the DNS, it is a
 * unicast address that does not lead to this host's loopback. */
bool rw_egress_permits(const rw_egress_t *egress, const rw_addr_t *addr, bool learned);
/* One of the source addresses of this family, at random. Its family is 0 if there is none. */
rw_addr_t rw_egress_source(const rw_egress_t *egress, int family);

typedef struct rw_question {
	rw_addr_t server;
	const uint8_t *qname; /* copied */
	rw_tls_terms_t tls;   /* copied. With a name, nothing is sent but over verified TLS. */
	uint16_t qtype;
	uint16_t flags;	 /* RW_FLAG_RD, RW_FLAG_CD. DO is always set. */
	bool tcp;	 /* start with TCP */
	bool patient;	 /* the server recurses, so its round-trip time says little: wait longer */
	uint8_t retries; /* times that this server has left this question unanswered: each doubles
			    the wait */
} rw_question_t;

typedef enum rw_exchange_status {
	RW_EXCHANGE_REPLIED, /* with any rcode; never truncated */
	RW_EXCHANGE_TIMEOUT,
	RW_EXCHANGE_UNREACHABLE, /* no route, ICMP, TCP refused or reset, or TLS failed */
	RW_EXCHANGE_MALFORMED,
	RW_EXCHANGE_LOCAL_FAULT, /* no descriptor or memory: not the server's fault */
} rw_exchange_status_t;

/* Valid during the callback. */
typedef struct rw_exchange_result {
	rw_exchange_status_t status;
	const rw_message_t *reply; /* if REPLIED */
	const char *fault;	   /* otherwise: a static text */
	unsigned queries;	   /* sent for it, fallbacks included: at most 4 */
	uint32_t elapsed_us;
} rw_exchange_result_t;

typedef void rw_exchange_fn(void *context, const rw_exchange_result_t *result);

typedef struct rw_upstream_stats {
	rw_counter_t udp_queries, tcp_queries, timeouts, unreachable, malformed, mismatched;
	rw_counter_t answered, rejected; /* replies with NOERROR or NXDOMAIN, and all others */
	rw_histogram_t round_trips;
} rw_upstream_stats_t;

/* Borrows the loop and the servers, whose statistics it keeps up. Copies `egress`. */
rw_upstream_t *rw_upstream_new(uv_loop_t *loop, rw_servers_t *servers, const rw_egress_t *egress,
			       rw_error_t *error);
/* Cancels what is in flight. The memory goes once the loop has turned again. */
void rw_upstream_close(rw_upstream_t *upstream);
/* TLS connections are made anew after it, so that they follow the egress and the CA files. */
void rw_upstream_set_egress(rw_upstream_t *upstream, const rw_egress_t *egress);
/* Borrows the tap, which gets every query and reply from now on. NULL, as at first, for none. */
void rw_upstream_set_tap(rw_upstream_t *upstream, rw_tap_t *tap);
/* Any thread may read these. */
const rw_upstream_stats_t *rw_upstream_stats(const rw_upstream_t *upstream);

/* Calls `done` once, from the loop and never from within this call; the exchange is then gone. The
 * callback may ask and cancel others. The timeout comes from the server's statistics, and a lost
 * packet is not sent again. NULL without memory. */
rw_exchange_t *rw_upstream_ask(rw_upstream_t *upstream, const rw_question_t *question,
			       rw_exchange_fn *done, void *context);
/* `done` will not be called. */
void rw_exchange_cancel(rw_exchange_t *exchange);
