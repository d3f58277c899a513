/* The cache: one table of a fixed size for answers and for all else that the resolver learns.
 * Readers take no lock and are RCU-online. Writers lock among themselves and are never poll
 * loops. */
#pragma once

#include "rootward/error.h"
#include "rootward/hash.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_TABLES);

typedef struct rw_cache rw_cache_t;

/* What the value is. Poll loops read only the first kind: a packed answer. */
typedef enum rw_kind {
	RW_KIND_ANSWER,
	RW_KIND_DELEGATION,
	RW_KIND_LAME,
	RW_KIND_TRUST,
	RW_KIND_ADDRESS,
	RW_KIND_KEEPSAKE, /* what a stub zone needs from above, kept for an outage */
	RW_KINDS,
} rw_kind_t;

typedef struct rw_key {
	const uint8_t *name; /* borrowed */
	uint64_t hash;
	uint16_t type;
	uint8_t name_size;
	uint8_t kind;
} rw_key_t;

static inline rw_key_t rw_key_make(rw_kind_t kind, const uint8_t *name, size_t name_size,
				   uint16_t type)
{
	uint64_t hash = rw_hash(name, name_size, (uint32_t)kind << 16 | type);
	rw_key_t key = {name, hash, type, (uint8_t)name_size, (uint8_t)kind};
	return key;
}

/* A found value belongs to the cache and is valid until the reader's next quiescent state. It may
 * lie at any alignment. */
typedef struct rw_item {
	const uint8_t *value;
	uint32_t size;
	uint32_t stored;
	uint32_t expires; /* fresh while now < expires */
} rw_item_t;

typedef struct rw_cache_stats {
	uint64_t capacity_bytes, used_bytes, retired_bytes;
	uint64_t entries, insertions, evictions, refusals;
} rw_cache_stats_t;

/* `size` bounds the index, the entries and what waits for a grace period. At least 512 KiB. */
rw_cache_t *rw_cache_new(size_t size, rw_error_t *error);
/* After every reader and writer has stopped. */
void rw_cache_free(rw_cache_t *cache);

/* Marks the entry as used. Expired entries are found too, until they are evicted. */
bool rw_cache_find(const rw_cache_t *cache, const rw_key_t *key, rw_item_t *item);

/* The same in three steps, between which a burst works on other keys while memory answers. A guess
 * may be NULL, and is valid until the reader's next quiescent state. */
typedef struct rw_entry rw_guess_t;
void rw_cache_prefetch_bucket(const rw_cache_t *cache, uint64_t hash);
rw_guess_t *rw_cache_prefetch_entry(const rw_cache_t *cache, uint64_t hash);
bool rw_cache_find_guessed(const rw_cache_t *cache, const rw_key_t *key, rw_guess_t *guess,
			   rw_item_t *item);

/* True for just one of all who ask about a found item's entry. A put makes a new entry. */
bool rw_cache_claim(const rw_cache_t *cache, const rw_item_t *item);

/* Copies the value, and replaces any entry with this key. It never waits for a grace period and is
 * no quiescent state. False if there is no room just now; the old entry is then gone too. */
bool rw_cache_put(rw_cache_t *cache, const rw_key_t *key, const rw_item_t *item);
void rw_cache_remove(rw_cache_t *cache, const rw_key_t *key);

/* Shows each entry to `visit`, and removes those for which it returns true. Other writers are held
 * up only briefly. The caller is registered and online, and holds no RCU pointer: the sweep reports
 * quiescent states. So may `visit`, or go offline for a while, if it then reads neither key nor
 * item and returns false: no entry is held from one visit to the next. Returns how many went. */
typedef bool rw_cache_visit_fn(void *context, const rw_key_t *key, const rw_item_t *item);
size_t rw_cache_sweep(rw_cache_t *cache, rw_cache_visit_fn *visit, void *context);
/* One short step of a sweep, for a caller that has other work. `cursor` starts at 0. False after
 * the last step. It reports no quiescent state. Neither marks an entry as used. */
bool rw_cache_walk(rw_cache_t *cache, size_t *cursor, rw_cache_visit_fn *visit, void *context);

/* Takes the writers' locks. `used_bytes` counts live entries, without the index. */
void rw_cache_read_stats(const rw_cache_t *cache, rw_cache_stats_t *stats);
