/* Callers that wait for the outcome of work which they share. All on the thread of that work. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

/* The caller owns it, and keeps it until `done` is called. `failure` is NULL on success. */
typedef struct rw_waiter {
	void (*done)(struct rw_waiter *waiter, const rw_error_t *failure);
	struct rw_waiter *next; /* private */
} rw_waiter_t;

/* An empty list is NULL. */
void rw_waiters_add(rw_waiter_t **list, rw_waiter_t *waiter);
/* Empties the list, and calls each `done`. */
void rw_waiters_answer(rw_waiter_t **list, const rw_error_t *failure);
