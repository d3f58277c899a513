/* A ticket goes to the resolver with a miss and comes back with its outcome. It holds all that the
 * reply needs, so a front keeps no state for a query in flight. It never leaves the process. */
#pragma once

#include "query.h"
#include "rootward/respond.h"

/* When and how a query came. */
typedef struct rw_arrival {
	uint64_t at_us;
	rw_transport_t transport;
} rw_arrival_t;

/* The part that all tickets have. The notes of a course may follow it. Both return its size. */
#define RW_TICKET_PLAIN_MAX 640
/* `route_size` is at most RW_ROUTE_MAX. */
size_t rw_ticket_write(uint8_t ticket[RW_TICKET_PLAIN_MAX], const rw_job_t *job,
		       const rw_query_t *query, const rw_arrival_t *arrival, const void *route,
		       size_t route_size);
/* Restores the job's client, and the header and question in its message. */
size_t rw_ticket_read(const uint8_t *ticket, rw_job_t *job, rw_query_t *query,
		      rw_arrival_t *arrival, uint8_t route[RW_ROUTE_MAX]);
