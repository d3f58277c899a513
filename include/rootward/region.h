/* Zeroed, page-aligned memory that costs nothing until it is touched. Never on a poll loop. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

typedef struct rw_region {
	uint8_t *bytes;
	size_t size;
} rw_region_t;

bool rw_region_map(rw_region_t *region, size_t size, rw_error_t *error);
/* Copes with a zeroed region. */
void rw_region_unmap(rw_region_t *region);
/* Asks for transparent huge pages. Nothing depends on getting them. */
void rw_region_use_huge_pages(const rw_region_t *region);
