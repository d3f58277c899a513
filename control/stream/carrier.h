/* The queries and replies of a connection, whichever of TCP, DoT and DoH carries them. The stream
 * thread calls. */
#pragma once

#include "connection.h"
#include "rootward/respond.h"

/* What a reply must know of its query. It travels in the route of a miss. */
typedef struct rw_return {
	int32_t stream_id; /* of HTTP/2 */
	bool is_padded;
} rw_return_t;

bool rw_carrier_has_query(const rw_stream_connection_t *connection);
/* Moves the first query, which must exist, to the job's message. */
rw_return_t rw_carrier_take_query(rw_stream_connection_t *connection, rw_job_t *job);
/* For a job with the verdict REPLY or DROP. False if the client has cancelled the query. */
bool rw_carrier_reply(rw_stream_connection_t *connection, rw_job_t *job, rw_return_t way_back);
