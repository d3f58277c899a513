/* The rate limit of each client, in fixed memory that all poll loops share. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_TABLES);

#define RW_RATE_MAX 10000000 /* here, whole nanoseconds still give the rate to 1% */
#define RW_BURST_SECONDS_MAX 3600
#define RW_METER_TABS 256

typedef struct rw_limiter rw_limiter_t;

typedef struct rw_limiter_setup {
	unsigned rate;		/* queries a second, from 1 to RW_RATE_MAX */
	uint32_t burst_seconds; /* a quiet client saves up the queries of this long */
	unsigned slip;		/* one in so many queries over the limit gets a reply; 0 for none */
	unsigned ipv4_prefix, ipv6_prefix;
	const rw_prefix_t *exempt;
	size_t exempt_count;
} rw_limiter_setup_t;

/* One thread's own part, zeroed at first: the queries that it has let pass and not yet booked. It
 * may go on from one limiter to the next. */
typedef struct rw_meter {
	struct rw_tab {
		uint64_t account;
		uint32_t unbooked;
	} tabs[RW_METER_TABS];
	unsigned since_slip;
} rw_meter_t;

typedef enum rw_limit { RW_LIMIT_PASS, RW_LIMIT_SLIP, RW_LIMIT_DROP } rw_limit_t;

/* Copies all that it is given. NULL without memory. */
rw_limiter_t *rw_limiter_new(const rw_limiter_setup_t *setup);
void rw_limiter_free(rw_limiter_t *limiter);

/* Any thread may call these two, which neither block nor lock. The first names the account that a
 * client draws on, and prefetches it. The second charges it for one query. */
uint64_t rw_limiter_account(const rw_limiter_t *limiter, const rw_addr_t *client);
rw_limit_t rw_limiter_charge(rw_limiter_t *limiter, rw_meter_t *meter, uint64_t account,
			     uint64_t now_us);
