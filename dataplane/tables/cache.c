/* The cache's layout in memory, and its readers. shard.c has the writers. */
#include "rootward/cache.h"

#include <stdlib.h>

#include "rootward/rcu.h"
#include "rootward/region.h"
#include "shard.h"

enum {
	SIZE_LEAST = 512 << 10,
	/* An eighth is index: a slot for every 45 bytes of entries. */
	INDEX_PARTS = 8,
	/* Shards are large enough that their reserves cost little, and hashing evens them out. */
	SHARD_SIZE_LEAST = 24 << 20,
	SHARDS_MOST = 64,
	/* The largest segment takes any answer. A small cache needs many more than its reserve. */
	SEGMENT_MOST = 128 << 10,
	SEGMENT_LEAST = 8 << 10,
	SEGMENTS_WANTED = 80,
	/* 32-bit offsets in units of 16 bytes reach 64 GiB. Larger caches have larger units. */
	UNIT_SHIFT_LEAST = 4,
	UNIT_SHIFT_MOST = 12,
	PAGE = 1 << UNIT_SHIFT_MOST,
};

struct rw_cache {
	_Alignas(RW_CACHE_LINE) rw_store_t store;
	rw_shard_t *shards;
	rw_region_t region; /* the index, the shards, the segments' records, and their bytes */
};

static void lay_out(rw_cache_t *cache)
{
	rw_store_t *store = &cache->store;
	size_t size = cache->region.size;
	size_t shards = RW_MIN(RW_MAX(size / SHARD_SIZE_LEAST, 1), SHARDS_MOST);
	size_t groups = size / INDEX_PARTS / shards / (RW_GROUP_BUCKETS * sizeof(rw_bucket_t));
	store->shard_count = shards;
	store->index = (rw_index_t){(rw_bucket_t *)cache->region.bytes,
				    shards * groups * RW_GROUP_BUCKETS, UNIT_SHIFT_LEAST};
	while ((size - 1) >> store->index.unit_shift > UINT32_MAX) {
		store->index.unit_shift++;
	}
	cache->shards = (rw_shard_t *)(store->index.buckets + store->index.bucket_count);
	store->segments = (rw_segment_t *)(cache->shards + shards);

	size_t segment_size = RW_ROUND_UP(size / SEGMENTS_WANTED, PAGE);
	store->segment_size = RW_MIN(RW_MAX(segment_size, SEGMENT_LEAST), SEGMENT_MOST);
	size_t end = size / PAGE * PAGE;
	size_t left = end - ((uint8_t *)store->segments - cache->region.bytes);
	store->shard_segments = left / (store->segment_size + sizeof(rw_segment_t)) / shards;
	store->segment_bytes =
		cache->region.bytes + end - shards * store->shard_segments * store->segment_size;
}

rw_cache_t *rw_cache_new(size_t size, rw_error_t *error)
{
	if (size < SIZE_LEAST || size >> UNIT_SHIFT_MOST > UINT32_MAX) {
		rw_fail(error, "a cache of %zu bytes is not between 512 KiB and 16 TiB", size);
		return NULL;
	}
	rw_cache_t *cache = aligned_alloc(_Alignof(rw_cache_t), sizeof(*cache));
	if (cache == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	*cache = (rw_cache_t){0};
	if (!rw_region_map(&cache->region, size, error)) {
		rw_fail_within(error, "cache");
		rw_cache_free(cache);
		return NULL;
	}
	rw_region_use_huge_pages(&cache->region);
	lay_out(cache);
	for (size_t i = 0; i < cache->store.shard_count; i++) {
		rw_shard_init(&cache->shards[i], &cache->store, i);
	}
	return cache;
}

void rw_cache_free(rw_cache_t *cache)
{
	if (cache == NULL) {
		return;
	}
	for (size_t i = 0; i < cache->store.shard_count; i++) {
		rw_shard_deinit(&cache->shards[i]);
	}
	rw_region_unmap(&cache->region);
	free(cache);
}

void rw_cache_prefetch_bucket(const rw_cache_t *cache, uint64_t hash)
{
	const rw_index_t *index = &cache->store.index;
	__builtin_prefetch(&index->buckets[rw_index_home(index, hash)]);
}

rw_guess_t *rw_cache_prefetch_entry(const rw_cache_t *cache, uint64_t hash)
{
	return rw_index_prefetch_entry(&cache->store.index, hash);
}

static inline void use_entry(rw_entry_t *entry, rw_item_t *item)
{
	*item = rw_entry_item(entry);
	if (rw_unlikely(!rw_entry_is_marked(entry, RW_MARK_USED))) {
		__atomic_fetch_or(rw_entry_marks(entry), RW_MARK_USED, __ATOMIC_RELAXED);
	}
}

bool rw_cache_find(const rw_cache_t *cache, const rw_key_t *key, rw_item_t *item)
{
	rw_slot_t slot;
	rw_entry_t *entry = rw_index_find(&cache->store.index, key, &slot);
	if (entry != NULL) {
		use_entry(entry, item);
	}
	return entry != NULL;
}

bool rw_cache_find_guessed(const rw_cache_t *cache, const rw_key_t *key, rw_guess_t *guess,
			   rw_item_t *item)
{
	if (rw_unlikely(guess == NULL || !rw_entry_has_key(guess, key))) {
		return rw_cache_find(cache, key, item);
	}
	use_entry(guess, item);
	return true;
}

bool rw_cache_claim(const rw_cache_t *cache, const rw_item_t *item)
{
	/* The item shows the cache's memory as const; the region does not. */
	uint8_t *marks = cache->region.bytes + (item->value - cache->region.bytes) - 1;
	return (__atomic_load_n(marks, __ATOMIC_RELAXED) & RW_MARK_CLAIMED) == 0 &&
	       (__atomic_fetch_or(marks, RW_MARK_CLAIMED, __ATOMIC_RELAXED) & RW_MARK_CLAIMED) == 0;
}

/* Scaling keeps the order of hashes, so this shard has the key's whole group of buckets. */
static rw_shard_t *shard_of(const rw_cache_t *cache, const rw_key_t *key)
{
	return &cache->shards[rw_hash_scale(key->hash, cache->store.shard_count)];
}

bool rw_cache_put(rw_cache_t *cache, const rw_key_t *key, const rw_item_t *item)
{
	return rw_shard_put(shard_of(cache, key), key, item);
}

void rw_cache_remove(rw_cache_t *cache, const rw_key_t *key)
{
	rw_shard_remove(shard_of(cache, key), key);
}

static size_t sweep_bucket(rw_cache_t *cache, rw_bucket_t *bucket, rw_cache_visit_fn *visit,
			   void *context)
{
	size_t removed = 0;
	for (unsigned at = 0; at < RW_BUCKET_SLOTS; at++) {
		rw_entry_t *entry = rw_index_entry(&cache->store.index, (rw_slot_t){bucket, at});
		if (entry == NULL) {
			continue;
		}
		rw_key_t key = rw_entry_key(entry);
		rw_item_t item = rw_entry_item(entry);
		if (visit(context, &key, &item) && rw_shard_remove(shard_of(cache, &key), &key)) {
			removed++;
		}
	}
	return removed;
}

/* A key keeps its slot when its entry is moved or replaced, so walking the index misses none. */
size_t rw_cache_sweep(rw_cache_t *cache, rw_cache_visit_fn *visit, void *context)
{
	const rw_index_t *index = &cache->store.index;
	size_t removed = 0;
	for (size_t i = 0; i < index->bucket_count; i++) {
		removed += sweep_bucket(cache, &index->buckets[i], visit, context);
		rw_rcu_quiescent();
	}
	return removed;
}

bool rw_cache_walk(rw_cache_t *cache, size_t *cursor, rw_cache_visit_fn *visit, void *context)
{
	const rw_index_t *index = &cache->store.index;
	sweep_bucket(cache, &index->buckets[(*cursor)++], visit, context);
	return *cursor < index->bucket_count;
}

void rw_cache_read_stats(const rw_cache_t *cache, rw_cache_stats_t *stats)
{
	*stats = (rw_cache_stats_t){.capacity_bytes = cache->region.size};
	for (size_t i = 0; i < cache->store.shard_count; i++) {
		rw_shard_add_stats(&cache->shards[i], stats);
	}
}
