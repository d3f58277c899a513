/* Unpredictable numbers from OpenSSL, buffered per thread. Any thread but a poll loop. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

void rw_random_bytes(void *bytes, size_t size);
/* Uniform in [0, bound), with bound above 0. */
uint32_t rw_random_below(uint32_t bound);
