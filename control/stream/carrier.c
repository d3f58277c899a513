#include "carrier.h"

#include "padding.h"

bool rw_carrier_has_query(const rw_stream_connection_t *connection)
{
	return connection->doh != NULL ? rw_doh_has_query(connection->doh)
				       : rw_frames_has_message(&connection->input);
}

rw_return_t rw_carrier_take_query(rw_stream_connection_t *connection, rw_job_t *job)
{
	rw_return_t way_back = {0};
	job->size = connection->doh != NULL
			    ? rw_doh_take_query(connection->doh, job->message, &way_back.stream_id)
			    : rw_frames_take_message(&connection->input, job->message);
	way_back.is_padded =
		connection->tls.service != NULL && rw_padding_is_asked(job->message, job->size);
	return way_back;
}

bool rw_carrier_reply(rw_stream_connection_t *connection, rw_job_t *job, rw_return_t way_back)
{
	size_t size = 0;
	if (job->verdict == RW_VERDICT_REPLY) {
		size = way_back.is_padded ? rw_padding_add(job->message, job->size) : job->size;
	}
	if (connection->doh != NULL) {
		return rw_doh_reply(connection->doh, way_back.stream_id, job->message, size);
	}
	if (size > 0) {
		connection->failed |=
			!rw_frames_add_message(&connection->output, job->message, size);
	}
	return true;
}
