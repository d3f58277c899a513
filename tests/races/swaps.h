/* What a reload does to the tables that the answering function reads. */
#pragma once

#include "rootward/tables.h"

/* Replaces all but the cache, and retires the old ones. Every version allows 192.0.2.0/24, never
 * limits a client, and has the TLD "example" alone. Those that may be absent sometimes are. */
void swap_tables(rw_tables_t *tables, unsigned version);
/* Retires all but the cache. */
void retire_tables(rw_tables_t *tables);
