/* Zipf's distribution in constant time, by Walker's alias method. */
#pragma once

#include "rootward/base.h"

typedef struct rw_zipf_cell {
	uint32_t keep; /* the chance, of 2^32, that the cell's own rank is drawn */
	uint32_t alias;
} rw_zipf_cell_t;

/* One cell for each rank, which the caller frees. NULL if memory is short. */
rw_zipf_cell_t *rw_zipf_new(uint32_t ranks, double exponent);

/* `cell` and `chance` are uniform and independent. Rank 0 is the most common. */
static inline uint32_t rw_zipf_draw(const rw_zipf_cell_t *cells, uint32_t cell, uint32_t chance)
{
	return chance < cells[cell].keep ? cell : cells[cell].alias;
}
