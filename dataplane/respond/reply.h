/* Turns a job into its reply, and counts it. The job's message starts with the query's header and
 * question, which is how the ID and the client's letter case come back. */
#pragma once

#include "query.h"
#include "rootward/respond.h"

void rw_reply_answer(rw_job_t *job, const rw_query_t *query, const uint8_t *packed, uint32_t age,
		     rw_traffic_t *traffic);
/* An empty reply with TC, which sends the client to TCP. */
void rw_reply_truncate(rw_job_t *job, const rw_query_t *query, rw_traffic_t *traffic);
void rw_reply_deny(rw_job_t *job, const rw_query_t *query, const rw_denial_t *denial,
		   rw_traffic_t *traffic);
/* These two amend the reply that the job has, if it has one. */
void rw_reply_claim_authority(rw_job_t *job);
/* Makes the last record of the authority section the first of the additional one. */
void rw_reply_end_in_additional(rw_job_t *job);
