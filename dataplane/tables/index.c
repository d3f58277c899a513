#include "index.h"

_Static_assert(sizeof(rw_bucket_t) == RW_CACHE_LINE, "a look-up reads one line");

static unsigned vacancies_in(const rw_bucket_t *bucket)
{
	unsigned vacancies = 0;
	for (unsigned i = 0; i < RW_BUCKET_SLOTS; i++) {
		vacancies |= (unsigned)(bucket->offsets[i] == 0) << i;
	}
	return vacancies;
}

/* Spares other keys' ghosts while it can, and then takes one at random. */
static unsigned choose_vacancy(const rw_bucket_t *bucket, unsigned vacancies, uint64_t hash)
{
	unsigned empty = rw_bucket_match(bucket, 0);
	if (empty != 0) {
		return (unsigned)__builtin_ctz(empty);
	}
	unsigned later = vacancies & ~0U << (hash >> 16) % RW_BUCKET_SLOTS;
	return (unsigned)__builtin_ctz(later != 0 ? later : vacancies);
}

bool rw_index_find_vacancy(const rw_index_t *index, uint64_t hash, rw_slot_t *slot, bool *is_ghost)
{
	size_t home = rw_index_home(index, hash);
	for (size_t step = 0; step < RW_GROUP_BUCKETS; step++) {
		rw_bucket_t *bucket = &index->buckets[home ^ step];
		unsigned vacancies = vacancies_in(bucket);
		if (vacancies == 0) {
			continue;
		}
		unsigned ghosts = vacancies & rw_bucket_match(bucket, rw_tag_of(hash));
		*is_ghost = ghosts != 0;
		slot->bucket = bucket;
		slot->at = *is_ghost ? (unsigned)__builtin_ctz(ghosts)
				     : choose_vacancy(bucket, vacancies, hash);
		return true;
	}
	return false;
}

static void count_passes(const rw_index_t *index, rw_slot_t slot, uint64_t hash, int change)
{
	size_t home = rw_index_home(index, hash);
	for (size_t step = 0; &index->buckets[home ^ step] != slot.bucket; step++) {
		uint32_t *passed = &index->buckets[home ^ step].passed;
		__atomic_store_n(passed, *passed + change, __ATOMIC_RELAXED);
	}
}

void rw_index_set(const rw_index_t *index, rw_slot_t slot, uint64_t hash, const rw_entry_t *entry)
{
	if (slot.bucket->offsets[slot.at] == 0) {
		count_passes(index, slot, hash, 1);
	}
	size_t offset = (const uint8_t *)entry - (const uint8_t *)index->buckets;
	size_t last_line = (offset % RW_CACHE_LINE + rw_entry_size(entry) - 1) / RW_CACHE_LINE;
	size_t more = last_line > 1 ? RW_MIN(last_line - 1, RW_TAG_LINES) : 0;
	__atomic_store_n(&slot.bucket->offsets[slot.at], (uint32_t)(offset >> index->unit_shift),
			 __ATOMIC_RELEASE);
	__atomic_store_n(&slot.bucket->tags[slot.at], (uint16_t)(rw_tag_of(hash) | more),
			 __ATOMIC_RELAXED);
}

void rw_index_clear(const rw_index_t *index, rw_slot_t slot, uint64_t hash, bool leave_ghost)
{
	__atomic_store_n(&slot.bucket->offsets[slot.at], 0, __ATOMIC_RELAXED);
	if (!leave_ghost) {
		__atomic_store_n(&slot.bucket->tags[slot.at], 0, __ATOMIC_RELAXED);
	}
	count_passes(index, slot, hash, -1);
}
