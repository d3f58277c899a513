/* The second-level cache that the nodes of a fleet keep in Redis; see docs/shared-cache.md. Redis
 * is trusted with nothing: not to tell the truth, and not to answer. */
#pragma once

#include <uv.h>

#include "rootward/config.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SHARED);

/* What all threads have in common. The maintenance thread makes and frees it. */
typedef struct rw_shared rw_shared_t;

/* It borrows the config. NULL without memory. */
rw_shared_t *rw_shared_new(const rw_redis_config_t *config, size_t clients);
/* After the clients have closed. Flushes that still run fail. Takes NULL too. */
void rw_shared_free(rw_shared_t *shared);

#define RW_SHARED_COUNTERS(X)                                                                      \
	X(hits)                                                                                    \
	X(misses)                                                                                  \
	X(timeouts)                                                                                \
	X(bypassed)                                                                                \
	X(rejected)                                                                                \
	X(writes)                                                                                  \
	X(writes_lost)                                                                             \
	X(outages)

typedef struct rw_shared_stats {
	uint64_t connected; /* 1 while every client uses Redis */
#define RW_FIELD(name) uint64_t name;
	RW_SHARED_COUNTERS(RW_FIELD)
#undef RW_FIELD
} rw_shared_stats_t;

/* Any thread. */
void rw_shared_read_stats(const rw_shared_t *shared, rw_shared_stats_t *stats);

/* `failure` is NULL if all went well. */
typedef void rw_shared_flushed_fn(void *context, size_t removed, const rw_error_t *failure);
/* Removes the entries of a name, or of all at and beneath it, whatever their fingerprint. Unless it
 * fails at once, it calls `done` once, later. For the maintenance thread and its loop. */
bool rw_shared_flush(rw_shared_t *shared, uv_loop_t *loop, const uint8_t *name, bool subtree,
		     rw_shared_flushed_fn *done, void *context, rw_error_t *error);

/* What an entry is filed under. */
typedef struct rw_shared_key {
	uint64_t fingerprint; /* of the settings that answers depend on */
	const uint8_t *name;
	uint16_t type;
} rw_shared_key_t;

/* Valid during the callback only. */
typedef struct rw_shared_hit {
	const uint8_t *packed;
	uint16_t type;
	uint32_t age;
} rw_shared_hit_t;

/* Who waits for a look-up. `done` is called once, from the loop, within the time-out; `hit` is NULL
 * for a miss of any cause. Until then the asker may set `done` to NULL, and so abandon it. */
typedef struct rw_inquiry {
	void (*done)(void *context, const rw_shared_hit_t *hit);
	void *context;
} rw_inquiry_t;

/* One thread's connection, which looks after itself. It belongs to the loop's thread. */
typedef struct rw_shared_client rw_shared_client_t;

/* It connects once the loop runs. NULL without memory. */
rw_shared_client_t *rw_shared_client_new(rw_shared_t *shared, size_t index, uv_loop_t *loop);
/* Tells no asker. The memory goes once the loop has turned again. Takes NULL too. */
void rw_shared_client_close(rw_shared_client_t *client);
/* With `or_alias`, the name's CNAME entry is the second choice. Returns its own copy of the
 * inquiry; or NULL while Redis is bypassed. */
rw_inquiry_t *rw_shared_get(rw_shared_client_t *client, const rw_shared_key_t *key, bool or_alias,
			    rw_inquiry_t inquiry);
/* Copies a packed answer that is good for `ttl` seconds from now. Failures and bogus answers are
 * left out. */
void rw_shared_put(rw_shared_client_t *client, const rw_shared_key_t *key, const uint8_t *packed,
		   uint32_t ttl);
