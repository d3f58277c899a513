/* Memory that is handed out in pieces and freed as a whole. It starts as a NULL pointer. */
#pragma once

#include <stddef.h>

typedef struct rw_config_block rw_config_block_t;

/* Zeroed, and aligned for any value of a config. NULL if memory runs out. */
void *rw_config_allocate(rw_config_block_t **memory, size_t size);
void rw_config_release(rw_config_block_t *memory);
