/* The writers' side of the cache. A shard has a range of the index, its own segments of memory and
 * its own lock, which each call here takes. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "index.h"

/* No entry takes less, so that the index is at most 70% full. */
#define RW_FOOTPRINT_LEAST 64

typedef struct rw_queue rw_queue_t;

/* Entries are appended to a segment, and its memory is only ever reused as a whole. */
typedef struct rw_segment {
	STAILQ_ENTRY(rw_segment) link;
	rw_queue_t *queue;
	uint64_t grace; /* while retired: the period that frees it */
	uint32_t filled, dead_bytes;
} rw_segment_t;

typedef struct rw_segment_list {
	STAILQ_HEAD(, rw_segment) segments;
	size_t count;
} rw_segment_list_t;

struct rw_queue {
	rw_segment_list_t closed; /* oldest first */
	rw_segment_t *open;
	size_t dead_bytes; /* in the closed segments */
};

/* What all shards share. It never changes. */
typedef struct rw_store {
	rw_index_t index;
	size_t shard_count;
	size_t shard_segments, segment_size;
	rw_segment_t *segments; /* dealt to the shards in turn, so memory fills from the start */
	uint8_t *segment_bytes;
} rw_store_t;

typedef struct rw_shard {
	_Alignas(RW_CACHE_LINE) pthread_mutex_t lock;
	const rw_store_t *store;
	size_t number;
	size_t untouched; /* segments that were never used */
	size_t reserve;
	rw_queue_t probation, main;
	rw_segment_list_t retired, reusable;
	rw_cache_stats_t stats;
} rw_shard_t;

void rw_shard_init(rw_shard_t *shard, const rw_store_t *store, size_t number);
void rw_shard_deinit(rw_shard_t *shard);
bool rw_shard_put(rw_shard_t *shard, const rw_key_t *key, const rw_item_t *item);
/* False if the key was not there. */
bool rw_shard_remove(rw_shard_t *shard, const rw_key_t *key);
void rw_shard_add_stats(rw_shard_t *shard, rw_cache_stats_t *sum);
