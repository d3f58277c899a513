/* A look at a running server from outside it: a DNS query to each of its addresses, and its own
 * judgement through the control socket. It blocks. */
#pragma once

#include "damping.h"
#include "rootward/addr.h"
#include "rootward/error.h"

#define RW_CHECKUP_PATIENCE_MS 1000 /* for all the replies of one checkup */

typedef struct rw_checkup {
	const char *socket; /* borrowed, as are the addresses */
	const rw_addr_t *addrs;
	size_t addr_count;
} rw_checkup_t;

/* Fills in the reason unless the server is fit. */
rw_fitness_t rw_checkup_run(const rw_checkup_t *checkup, rw_error_t *reason);
