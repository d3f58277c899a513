/* The most frequent of any number of keys, in fixed memory. A new key takes the place of the least
 * counted of a few, so a count is never too high, and a frequent key stays. */
#pragma once

#include "rootward/name.h"

#define RW_TALLY_ROWS 2048

typedef struct rw_tally_row {
	uint64_t count;
	uint8_t size;
	uint8_t key[RW_NAME_MAX];
} rw_tally_row_t;

/* All zeros is an empty one. */
typedef struct rw_tally {
	rw_tally_row_t rows[RW_TALLY_ROWS];
} rw_tally_t;

void rw_tally_add(rw_tally_t *tally, const void *key, uint8_t size, uint64_t count);
/* Puts the highest counts first. Nothing may be added afterwards. */
void rw_tally_rank(rw_tally_t *tally);
