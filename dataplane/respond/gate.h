/* What stands between a parsed query and its look-up: its cookie, and the client's rate limit. */
#pragma once

#include "query.h"
#include "rootward/respond.h"

/* A responder's own. */
typedef struct rw_gate {
	const rw_tables_t *tables;
	rw_traffic_t *traffic;
	uint64_t now_us; /* of the latest burst */
	uint32_t wall;
	uint32_t wall_read_at;
	rw_meter_t meter;
} rw_gate_t;

/* For a query with EDNS options. Gives it the cookie for its reply, if it has one itself. Returns
 * the denial that holds in place of the parser's. */
const rw_denial_t *rw_gate_check_cookie(rw_gate_t *gate, const rw_job_t *job, rw_query_t *query,
					const rw_denial_t *denial);
/* Gives its verdict to a job over the limit. `denial` is what it would have got, or NULL. */
void rw_gate_turn_away(rw_gate_t *gate, rw_job_t *job, const rw_query_t *query, rw_limit_t limit,
		       const rw_denial_t *denial);
