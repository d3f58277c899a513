/* What the cache holds about zone cuts. A delegation is always the parent's word, and lasts no
 * longer than the parent said: nothing that the child sends can renew it. */
#pragma once

#include "rootward/addr.h"
#include "rootward/cache.h"
#include "rootward/resolver.h"

typedef struct rw_task rw_task_t;

/* Only a fresh entry. */
bool rw_delegation_find(const rw_task_t *task, const uint8_t *zone, rw_side_t side,
			rw_item_t *item);
/* Into the task's arena, with the TTLs aged. */
rw_records_t rw_delegation_read(rw_task_t *task, const rw_item_t *item);
void rw_delegation_store(const rw_task_t *task, const uint8_t *zone, rw_side_t side,
			 const rw_records_t *records, uint32_t expires);

/* The servers that were found lame for task->cut. */
void rw_lameness_note(const rw_task_t *task, const rw_addr_t *addr);
void rw_lameness_apply(rw_task_t *task);
