/* Sets of addresses. Our `allow` has no exceptions, so a list with them is worked out as a set and
 * written as the prefixes that cover exactly that. A set never changes, and NULL is empty. */
#pragma once

#include "rootward/addr.h"
#include "rootward/arena.h"

typedef struct rw_clients rw_clients_t;

typedef enum rw_set_operation { RW_UNITE, RW_INTERSECT, RW_SUBTRACT } rw_set_operation_t;

const rw_clients_t *rw_clients_all(void);
/* The results of these mean nothing once the arena is exhausted. */
const rw_clients_t *rw_clients_of(rw_arena_t *arena, const rw_prefix_t *prefix);
const rw_clients_t *rw_clients_combine(rw_arena_t *arena, const rw_clients_t *a,
				       rw_set_operation_t operation, const rw_clients_t *b);

typedef void rw_prefix_fn(const rw_prefix_t *prefix, void *context);
/* Visits the fewest prefixes that make up the set, in order. */
void rw_clients_each(const rw_clients_t *set, rw_prefix_fn *visit, void *context);
