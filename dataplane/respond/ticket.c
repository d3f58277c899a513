/* A ticket is the query's state and arrival, the client, the header and question, and then the
 * route, after its size. */
#include "ticket.h"

#include "rootward/dns.h"

enum {
	ARRIVAL_AT = sizeof(rw_query_t),
	CLIENT_AT = ARRIVAL_AT + sizeof(rw_arrival_t),
	MESSAGE_AT = CLIENT_AT + sizeof(rw_addr_t),
};

_Static_assert(MESSAGE_AT + RW_HEADER_SIZE + RW_NAME_MAX + RW_QUESTION_FIXED_SIZE + 1 +
			       RW_ROUTE_MAX <=
		       RW_TICKET_PLAIN_MAX,
	       "the largest ticket must fit");

size_t rw_ticket_write(uint8_t ticket[RW_TICKET_PLAIN_MAX], const rw_job_t *job,
		       const rw_query_t *query, const rw_arrival_t *arrival, const void *route,
		       size_t route_size)
{
	size_t route_at = MESSAGE_AT + (size_t)query->question_end;
	memcpy(ticket, query, sizeof(*query));
	memcpy(ticket + ARRIVAL_AT, arrival, sizeof(*arrival));
	memcpy(ticket + CLIENT_AT, &job->client, sizeof(job->client));
	memcpy(ticket + MESSAGE_AT, job->message, query->question_end);
	ticket[route_at++] = (uint8_t)route_size;
	if (route_size > 0) {
		memcpy(ticket + route_at, route, route_size);
	}
	return route_at + route_size;
}

size_t rw_ticket_read(const uint8_t *ticket, rw_job_t *job, rw_query_t *query,
		      rw_arrival_t *arrival, uint8_t route[RW_ROUTE_MAX])
{
	memcpy(query, ticket, sizeof(*query));
	size_t route_at = MESSAGE_AT + (size_t)query->question_end;
	memcpy(arrival, ticket + ARRIVAL_AT, sizeof(*arrival));
	memcpy(&job->client, ticket + CLIENT_AT, sizeof(job->client));
	memcpy(job->message, ticket + MESSAGE_AT, query->question_end);
	size_t route_size = ticket[route_at++];
	memcpy(route, ticket + route_at, route_size);
	return route_at + route_size;
}
