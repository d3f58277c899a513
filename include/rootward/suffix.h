/* A map from names to pointers, searched by longest suffix. One thread fills it; once it is
 * published it is immutable, and any thread may read. */
#pragma once

#include "rootward/layer.h"
#include "rootward/name.h"

RW_LAYER(RW_LAYER_TABLES);

typedef struct rw_suffix_map rw_suffix_map_t;

/* Room for `capacity` names. NULL when out of memory. */
rw_suffix_map_t *rw_suffix_map_new(size_t capacity);
void rw_suffix_map_free(rw_suffix_map_t *map);
/* Borrows name and value for the life of the map. False if it is full or has the name already. */
bool rw_suffix_map_add(rw_suffix_map_t *map, const uint8_t *name, const void *value);
/* The value of this very name; and of the longest name at or above it. NULL if there is none. */
const void *rw_suffix_map_get(const rw_suffix_map_t *map, const uint8_t *name);
const void *rw_suffix_map_match(const rw_suffix_map_t *map, const uint8_t *name);
