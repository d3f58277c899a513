/* One feed over time: its fetches, its last good copy and its expiry. Maintenance thread. */
#pragma once

#include "feed_terms.h"
#include "rootward/feeds.h"
#include "rootward/job.h"

/* What all subscriptions share. It outlives them. */
typedef struct rw_feed_host {
	rw_feeds_setup_t setup;
	rw_egress_t egress;
	uint64_t round; /* counts refreshes: each wants a fetch that starts after it */
	void (*on_checked)(struct rw_feed_host *host);
} rw_feed_host_t;

typedef enum rw_feed_result {
	RW_FEED_UNCHECKED,
	RW_FEED_ACCEPTED,
	RW_FEED_UNCHANGED,
	RW_FEED_REFUSED,
	RW_FEED_UNREACHABLE,
} rw_feed_result_t;

typedef struct rw_subscription {
	rw_feed_host_t *host;
	rw_feed_terms_t terms;
	size_t rank;

	rw_feed_t
		held; /* without zones if there is none. It outlasts its expiry, for its serial. */
	bool is_saved;
	bool is_in_force;
	size_t admitted;

	rw_fetch_t *fetch; /* at most one of these two runs */
	rw_job_t *job;
	uint64_t due_us;
	uint64_t started_round;
	uint64_t finished_round;

	rw_feed_result_t result;
	rw_error_t cause;  /* empty unless the last check failed */
	unsigned failures; /* in a row */
	int64_t last_check;
} rw_subscription_t;

/* NULL without memory. It does nothing until it is begun. */
rw_subscription_t *rw_subscription_new(rw_feed_host_t *host, const rw_feed_config_t *feed,
				       const rw_config_t *config);
/* Leaves its entries in the registry. Takes NULL too. */
void rw_subscription_free(rw_subscription_t *subscription);
/* Reads the saved copy, and sets the entries at `rank`. */
void rw_subscription_begin(rw_subscription_t *subscription, size_t rank);
/* Goes on at `rank`, and swaps its terms with those of the same feed in a new config. */
void rw_subscription_renew(rw_subscription_t *subscription, size_t rank, rw_feed_terms_t *terms);
/* Does what the time, or the host's round, calls for. */
void rw_subscription_tend(rw_subscription_t *subscription);
json_t *rw_subscription_status(const rw_subscription_t *subscription);
