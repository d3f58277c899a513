/* Whether this node can answer: the one judgement behind /health, the metric and `ctl status`. A
 * new condition is a row of the table in health.c. It belongs to the maintenance thread. */
#pragma once

#include <uv.h>

#include "reach.h"
#include "rootward/lookup.h"
#include "rootward/workers.h"

#define RW_HEALTH_CHECKS 3

typedef struct rw_health {
	uv_timer_t timer;
	rw_reach_t reach;
	rw_lookup_t *probe;
	uint64_t probes;
	uint64_t local_denials; /* of probes, which thus could prove nothing */
	bool was_unhealthy;
	bool had_link[RW_PORTS_MAX];
	uint64_t link_losses[RW_PORTS_MAX];
} rw_health_t;

typedef struct rw_health_finding {
	const char *check; /* one static word */
	bool passed;
	rw_error_t reason; /* unless it passed */
} rw_health_finding_t;

struct rw_server;

/* True if every check passes. */
bool rw_health_judge(const struct rw_server *server,
		     rw_health_finding_t findings[RW_HEALTH_CHECKS]);
