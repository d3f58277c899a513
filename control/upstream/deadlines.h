/* A binary heap of deadlines that live inside their owners. */
#pragma once

#include "rootward/base.h"

typedef struct rw_deadline {
	uint64_t at_us;
	size_t index; /* private */
} rw_deadline_t;

/* All zero is empty. */
typedef struct rw_deadlines {
	rw_deadline_t **heap;
	size_t count;
	size_t capacity;
} rw_deadlines_t;

/* False without memory. */
bool rw_deadlines_add(rw_deadlines_t *deadlines, rw_deadline_t *deadline, uint64_t at_us);
void rw_deadlines_move(rw_deadlines_t *deadlines, rw_deadline_t *deadline, uint64_t at_us);
void rw_deadlines_remove(rw_deadlines_t *deadlines, rw_deadline_t *deadline);
void rw_deadlines_free(rw_deadlines_t *deadlines);

/* The earliest, or NULL. */
static inline rw_deadline_t *rw_deadlines_first(const rw_deadlines_t *deadlines)
{
	return deadlines->count > 0 ? deadlines->heap[0] : NULL;
}
