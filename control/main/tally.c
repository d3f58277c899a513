#include "tally.h"

#include <stdlib.h>

#include "rootward/hash.h"

#define WAYS 8

void rw_tally_add(rw_tally_t *tally, const void *key, uint8_t size, uint64_t count)
{
	rw_tally_row_t *set = tally->rows + rw_hash(key, size, 0) % (RW_TALLY_ROWS / WAYS) * WAYS;
	rw_tally_row_t *least = set;
	for (rw_tally_row_t *row = set; row < set + WAYS; row++) {
		if (row->size == size && memcmp(row->key, key, size) == 0) {
			row->count += count;
			return;
		}
		least = row->count < least->count ? row : least;
	}
	least->count = count;
	least->size = size;
	memcpy(least->key, key, size);
}

/* Ties are settled by the key, so that a view does not flicker. */
static int compare_rows(const void *first, const void *second)
{
	const rw_tally_row_t *a = first, *b = second;
	if (a->count != b->count) {
		return a->count > b->count ? -1 : 1;
	}
	return memcmp(a->key, b->key, RW_MIN(a->size, b->size));
}

void rw_tally_rank(rw_tally_t *tally)
{
	qsort(tally->rows, RW_TALLY_ROWS, sizeof(*tally->rows), compare_rows);
}
