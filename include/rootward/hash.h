/* The hash of every table that a stranger can fill. It is keyed per process. Any thread. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

/* Reads exactly `size` bytes. `tweak` separates keys that have the same bytes. */
uint64_t rw_hash(const void *bytes, size_t size, uint32_t tweak);
