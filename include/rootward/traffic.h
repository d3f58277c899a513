/* What one front counts. Its thread writes; any thread reads with rw_counter_get. */
#pragma once

#include "rootward/histogram.h"
#include "rootward/layer.h"
#include "rootward/rpz.h"

RW_LAYER(RW_LAYER_RESPOND);

typedef enum rw_transport {
	RW_TRANSPORT_UDP,
	RW_TRANSPORT_TCP,
	RW_TRANSPORT_DOT,
	RW_TRANSPORT_DOH,
	RW_TRANSPORTS,
} rw_transport_t;

typedef enum rw_drop {
	RW_DROP_SHORT,	   /* shorter than its headers say, or than a DNS header */
	RW_DROP_MALFORMED, /* an IP or UDP header that makes no sense */
	RW_DROP_CHECKSUM,
	RW_DROP_FRAGMENT,
	RW_DROP_RESPONSE,    /* the QR bit */
	RW_DROP_BAD_SOURCE,  /* a source address or port that no client has */
	RW_DROP_NOT_OURS,    /* for the kernel, where there is no way to it */
	RW_DROP_KERNEL_RATE, /* for the kernel, over the rate limit */
	RW_DROP_NO_BUFFER,
	RW_DROP_TX_FULL,
	RW_DROP_CONNECTION, /* the client's connection had closed */
	RW_DROP_RATE_LIMIT,
	RW_DROP_POLICY, /* by a rule of a policy zone */
	RW_DROPS,
} rw_drop_t;

#define RW_RCODES_COUNTED 24 /* up to BADCOOKIE */
#define RW_TYPES_COUNTED 259 /* up to CAA, and one for all beyond */

typedef struct rw_tap rw_tap_t;

typedef struct rw_sampler rw_sampler_t;

typedef struct rw_traffic {
	rw_tap_t *tap;	       /* for dnstap, or NULL; set before the thread starts */
	rw_sampler_t *sampler; /* for `ctl top`, or NULL; another thread publishes it by RCU */
	rw_counter_t queries[RW_TRANSPORTS];
	rw_counter_t hits;
	rw_counter_t misses;
	rw_counter_t local;	 /* our own names, ANY, and policy that needs no look-up */
	rw_counter_t local_root; /* answered from the root table */
	rw_counter_t dns64;	 /* replies with addresses that it made */
	rw_counter_t ring_full;
	rw_counter_t truncated;
	rw_counter_t slipped; /* over the rate limit, and told so */
	rw_counter_t valid_cookies;
	rw_counter_t replies[RW_RCODES_COUNTED];
	rw_counter_t drops[RW_DROPS];
	rw_counter_t passes;	   /* of the thread's loop, which turns at least once a second */
	rw_histogram_t pass_times; /* of the passes of a poll loop that found work */
	rw_histogram_t miss_times; /* from a query's arrival to its reply */
	rw_counter_t types[RW_TYPES_COUNTED];		    /* of the queries that were looked up */
	rw_counter_t rpz[RW_RPZ_ZONES_MAX][RW_RPZ_ACTIONS]; /* by a zone's account */
} __attribute__((aligned(RW_CACHE_LINE))) rw_traffic_t;

/* Lower-case words, for JSON fields and metric labels. */
const char *rw_transport_text(rw_transport_t transport);
const char *rw_drop_text(rw_drop_t drop);
