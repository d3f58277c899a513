/* The cache's index: buckets of one cache line, with a tag and an entry's offset in each slot.
 * A key that finds its home bucket full goes to another of the same group, and the buckets that it
 * passed count it. A slot with a tag but no offset is a ghost: the trace of an evicted key.
 * Any RCU reader may search; the writers of a group exclude each other. */
#pragma once

#include "entry.h"

#define RW_BUCKET_SLOTS 10
#define RW_GROUP_BUCKETS 64
/* The low bits of a tag say how many lines beyond two the entry has, for prefetching. */
#define RW_TAG_LINES 3U

typedef struct rw_bucket {
	_Alignas(RW_CACHE_LINE) uint16_t tags[RW_BUCKET_SLOTS];
	uint32_t passed;
	uint32_t offsets[RW_BUCKET_SLOTS];
} rw_bucket_t;

typedef struct rw_index {
	rw_bucket_t *buckets; /* offsets count from here, so none is 0 */
	size_t bucket_count;  /* whole groups */
	unsigned unit_shift;  /* offsets are in units of 1 << this */
} rw_index_t;

typedef struct rw_slot {
	rw_bucket_t *bucket;
	unsigned at;
} rw_slot_t;

/* Scales a hash to below `count`, keeping the order of hashes. */
static inline size_t rw_hash_scale(uint64_t hash, size_t count)
{
	return (size_t)((unsigned __int128)hash * count >> 64);
}

static inline size_t rw_index_home(const rw_index_t *index, uint64_t hash)
{
	return rw_hash_scale(hash, index->bucket_count);
}

/* Never 0, which is an empty slot. */
static inline uint16_t rw_tag_of(uint64_t hash)
{
	uint16_t tag = (uint16_t)(hash & ~RW_TAG_LINES);
	return tag != 0 ? tag : RW_TAG_LINES + 1;
}

/* A bit for each slot that has the tag. */
static inline unsigned rw_bucket_match_portable(const rw_bucket_t *bucket, uint16_t tag)
{
	unsigned matches = 0;
	for (unsigned i = 0; i < RW_BUCKET_SLOTS; i++) {
		uint16_t found = __atomic_load_n(&bucket->tags[i], __ATOMIC_RELAXED);
		matches |= (unsigned)((found & ~RW_TAG_LINES) == tag) << i;
	}
	return matches;
}

#if defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define RW_ATOMIC_TAGS
#endif
#endif

/* The vector loads race with writers, harmlessly: a tag is a hint, and the key decides. */
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__) && !defined(RW_ATOMIC_TAGS)
#include <emmintrin.h>

static inline unsigned rw_bucket_match(const rw_bucket_t *bucket, uint16_t tag)
{
	const __m128i *line = (const __m128i *)bucket;
	__m128i lines = _mm_set1_epi16(RW_TAG_LINES), wanted = _mm_set1_epi16((short)tag);
	__m128i low = _mm_cmpeq_epi16(_mm_andnot_si128(lines, _mm_load_si128(line)), wanted);
	__m128i high = _mm_cmpeq_epi16(_mm_andnot_si128(lines, _mm_load_si128(line + 1)), wanted);
	return (unsigned)_mm_movemask_epi8(_mm_packs_epi16(low, high)) &
	       ((1U << RW_BUCKET_SLOTS) - 1);
}
#else
#define rw_bucket_match rw_bucket_match_portable
#endif

/* NULL for an empty slot or a ghost. */
static inline rw_entry_t *rw_index_entry(const rw_index_t *index, rw_slot_t slot)
{
	size_t offset = __atomic_load_n(&slot.bucket->offsets[slot.at], __ATOMIC_ACQUIRE);
	uint8_t *base = (uint8_t *)index->buckets;
	return offset != 0 ? (rw_entry_t *)(base + (offset << index->unit_shift)) : NULL;
}

static inline rw_entry_t *rw_index_find(const rw_index_t *index, const rw_key_t *key,
					rw_slot_t *slot)
{
	size_t home = rw_index_home(index, key->hash);
	uint16_t tag = rw_tag_of(key->hash);
	for (size_t step = 0; step < RW_GROUP_BUCKETS; step++) {
		rw_bucket_t *bucket = &index->buckets[home ^ step];
		for (unsigned left = rw_bucket_match(bucket, tag); left != 0; left &= left - 1) {
			*slot = (rw_slot_t){bucket, (unsigned)__builtin_ctz(left)};
			rw_entry_t *entry = rw_index_entry(index, *slot);
			if (rw_likely(entry != NULL && rw_entry_has_key(entry, key))) {
				return entry;
			}
		}
		if (rw_likely(__atomic_load_n(&bucket->passed, __ATOMIC_RELAXED) == 0)) {
			break;
		}
	}
	return NULL;
}

/* Returns the first entry that has the tag, or NULL. */
static inline rw_entry_t *rw_index_prefetch_entry(const rw_index_t *index, uint64_t hash)
{
	size_t home = rw_index_home(index, hash);
	rw_bucket_t *bucket = &index->buckets[home];
	unsigned matches = rw_bucket_match(bucket, rw_tag_of(hash));
	if (rw_unlikely(matches == 0)) {
		__builtin_prefetch(&index->buckets[home ^ 1]);
		return NULL;
	}
	rw_slot_t slot = {bucket, (unsigned)__builtin_ctz(matches)};
	uint8_t *entry = (uint8_t *)rw_index_entry(index, slot);
	if (rw_unlikely(entry == NULL)) {
		return NULL;
	}
	/* Two lines or three is a matter of alignment, which no branch could predict. */
	size_t more = __atomic_load_n(&bucket->tags[slot.at], __ATOMIC_RELAXED) & RW_TAG_LINES;
	__builtin_prefetch(entry);
	__builtin_prefetch(entry + RW_CACHE_LINE);
	__builtin_prefetch(entry + (1 + more) * RW_CACHE_LINE);
	if (more > 1) {
		__builtin_prefetch(entry + 2 * RW_CACHE_LINE);
		__builtin_prefetch(entry + 3 * RW_CACHE_LINE);
	}
	return (rw_entry_t *)entry;
}

/* The rest is for writers. A vacancy for an absent key is its own ghost if it has one. False if
 * the whole group is full. */
bool rw_index_find_vacancy(const rw_index_t *index, uint64_t hash, rw_slot_t *slot, bool *is_ghost);
/* Publishes a finished entry, in a vacancy or in place of one with the same key. */
void rw_index_set(const rw_index_t *index, rw_slot_t slot, uint64_t hash, const rw_entry_t *entry);
void rw_index_clear(const rw_index_t *index, rw_slot_t slot, uint64_t hash, bool leave_ghost);
