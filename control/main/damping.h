/* Whether a route is announced, given the checks so far. Each fault doubles the run of good checks
 * that brings the route back, so a node that flaps stays away. No I/O. */
#pragma once

#include "rootward/base.h"

#define RW_DAMPING_CHECK_MS 500
#define RW_DAMPING_RISE 2	/* good checks in a row, at the start and after one fault */
#define RW_DAMPING_RISE_MAX 128 /* about a minute */
#define RW_DAMPING_PARDON 600	/* five minutes of good checks, which clear the record */

typedef enum rw_fitness {
	RW_FITNESS_GOOD,
	RW_FITNESS_DRAINED, /* the operator's wish, and no fault */
	RW_FITNESS_FAULTY,
} rw_fitness_t;

/* Starts as zeros. */
typedef struct rw_damping {
	bool is_announced;
	unsigned good_checks; /* in a row */
	unsigned rise;	      /* what the latest fault costs, or 0 */
} rw_damping_t;

void rw_damping_record(rw_damping_t *damping, rw_fitness_t fitness);
