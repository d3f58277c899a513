/* Whether this node can answer: the one judgement behind /health, the metric and `ctl status`. A
 * new condition is a row of the table in health.c. It belongs to the maintenance thread. */
#pragma once

#include <uv.h>

#include "reach.h"
#include "rootward/lookup.h"
#include "rootward/workers.h"

#define RW_HEALTH_CHECKS 4

typedef struct rw_health {
	uv_timer_t timer;
	rw_reach_t reach;
	rw_lookup_t *probe;
	uint64_t probes;
	uint64_t local_denials; /* of probes, which thus could prove nothing */
	uint64_t old_answers;	/* from before a watch began, which prove nothing now */
	unsigned watched_ticks; /* left of the latest watch */
	bool is_drained;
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
/* Keeps the probes going for a minute, as `metrics.listen` does for good. */
void rw_health_watch(struct rw_server *server);
/* A drained node fails one check, and is otherwise unchanged. */
void rw_health_set_drained(struct rw_server *server, bool is_drained);
