/* The resolver's core: state machines fed with requests, replies, time and random numbers. It does
 * no I/O. An engine belongs to one thread, which is RCU-online during each call. */
#pragma once

#include "rootward/resolver.h"
#include "rootward/shared.h"

typedef struct rw_engine rw_engine_t;

/* What the maintenance thread publishes by RCU for all engines. */
typedef struct rw_published {
	rw_resolver_settings_t *settings;
	rw_roots_t *roots;
	rw_trust_t *trust;    /* or NULL */
	uint64_t fingerprint; /* atomic */
} rw_published_t;

typedef struct rw_instant {
	uint64_t us;  /* see rw_clock_us */
	int64_t wall; /* see rw_clock_wall */
} rw_instant_t;

/* The world outside. `ask` and `cancel` behave as rw_upstream_ask and rw_exchange_cancel. */
typedef struct rw_engine_host {
	void *context;
	rw_exchange_t *(*ask)(void *context, const rw_question_t *question, rw_exchange_fn *done,
			      void *done_context);
	void (*cancel)(rw_exchange_t *exchange);
	/* False if the outcome was lost. */
	bool (*deliver)(void *context, size_t front, const rw_outcome_t *outcome);
	rw_instant_t (*read_clock)(void *context);
	uint32_t (*random_below)(uint32_t bound);
	/* As rw_shared_get and rw_shared_put. Both are NULL without a shared cache. */
	rw_inquiry_t *(*consult)(void *context, const rw_shared_key_t *key, bool or_alias,
				 rw_inquiry_t inquiry);
	void (*share)(void *context, const rw_shared_key_t *key, const uint8_t *packed,
		      uint32_t ttl);
} rw_engine_host_t;

/* Is told each step of the work; see event.h. Without one, the steps go to the debug log. */
typedef struct rw_event rw_event_t;
typedef struct rw_observer {
	void (*observe)(void *context, const rw_event_t *event);
	void *context;
} rw_observer_t;

/* Every pointer outlives the engine. */
typedef struct rw_engine_setup {
	rw_engine_host_t host;
	const rw_tables_t *tables;
	const rw_published_t *published;
	const rw_servers_t *servers;
	size_t span_bytes;
	rw_cache_t *private_cache; /* in place of the tables' own, or NULL */
	rw_observer_t observer;
	size_t sockets; /* that the host can have open for it, or 0 for plenty */
} rw_engine_setup_t;

typedef struct rw_engine_stats {
#define RW_FIELD(name) rw_counter_t name;
	RW_ENGINE_COUNTERS(RW_FIELD)
#undef RW_FIELD
} rw_engine_stats_t;

/* NULL without memory. */
rw_engine_t *rw_engine_new(const rw_engine_setup_t *setup);
/* Cancels what is in flight, and answers nobody. */
void rw_engine_free(rw_engine_t *engine);

/* Delivers one outcome, now or later. */
void rw_engine_resolve(rw_engine_t *engine, const rw_request_t *request);

#define RW_ENGINE_TICK_MS 100
/* Acts on deadlines. Call it every RW_ENGINE_TICK_MS while the engine is busy. */
void rw_engine_tick(rw_engine_t *engine);
bool rw_engine_is_busy(const rw_engine_t *engine);

/* The names that are being forgotten. */
typedef struct rw_oblivion {
	rw_name_test_fn *matches;
	void *context;
	bool takes_keepsakes;
} rw_oblivion_t;

/* An rw_cache_visit_fn whose context is an oblivion. Any thread. */
bool rw_oblivion_covers(void *context, const rw_key_t *key, const rw_item_t *item);
/* Starts the tasks that touch those names anew, and ignores their cache entries until it is called
 * again with NULL. */
void rw_engine_set_oblivion(rw_engine_t *engine, rw_oblivion_t *oblivion);

/* Any thread may read these. */
const rw_engine_stats_t *rw_engine_stats(const rw_engine_t *engine);
