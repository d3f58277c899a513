#include "deadlines.h"

#include <stdlib.h>

enum { FIRST_CAPACITY = 64 };

static void place(rw_deadlines_t *deadlines, rw_deadline_t *deadline, size_t index)
{
	deadlines->heap[index] = deadline;
	deadline->index = index;
}

/* Moves the hole at `index` up or down to where the deadline belongs, and fills it. */
static void settle(rw_deadlines_t *deadlines, rw_deadline_t *deadline, size_t index)
{
	rw_deadline_t **heap = deadlines->heap;
	while (index > 0 && heap[(index - 1) / 2]->at_us > deadline->at_us) {
		place(deadlines, heap[(index - 1) / 2], index);
		index = (index - 1) / 2;
	}
	for (size_t child = 2 * index + 1; child < deadlines->count; child = 2 * index + 1) {
		if (child + 1 < deadlines->count && heap[child + 1]->at_us < heap[child]->at_us) {
			child++;
		}
		if (heap[child]->at_us >= deadline->at_us) {
			break;
		}
		place(deadlines, heap[child], index);
		index = child;
	}
	place(deadlines, deadline, index);
}

bool rw_deadlines_add(rw_deadlines_t *deadlines, rw_deadline_t *deadline, uint64_t at_us)
{
	if (deadlines->count == deadlines->capacity) {
		size_t capacity = RW_MAX(2 * deadlines->capacity, FIRST_CAPACITY);
		void *heap = reallocarray(deadlines->heap, capacity, sizeof(rw_deadline_t *));
		if (heap == NULL) {
			return false;
		}
		deadlines->heap = heap;
		deadlines->capacity = capacity;
	}
	deadline->at_us = at_us;
	settle(deadlines, deadline, deadlines->count++);
	return true;
}

void rw_deadlines_move(rw_deadlines_t *deadlines, rw_deadline_t *deadline, uint64_t at_us)
{
	deadline->at_us = at_us;
	settle(deadlines, deadline, deadline->index);
}

void rw_deadlines_remove(rw_deadlines_t *deadlines, rw_deadline_t *deadline)
{
	rw_deadline_t *last = deadlines->heap[--deadlines->count];
	if (last != deadline) {
		settle(deadlines, last, deadline->index);
	}
}

void rw_deadlines_free(rw_deadlines_t *deadlines)
{
	free(deadlines->heap);
	*deadlines = (rw_deadlines_t){0};
}
