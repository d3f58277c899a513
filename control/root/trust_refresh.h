/* What one fetch of a zone's keys means: for its trust point, its next fetch and the operator. */
#pragma once

#include "trust_point.h"

/* Seconds until the keys are to be fetched. None if the clock was set back past the last fetch. */
uint32_t rw_refresh_due_in(const rw_trust_point_t *point, int64_t wall);
/* Updates the keys and the notes, and logs. */
rw_observation_t rw_refresh_take(rw_trust_point_t *point, const rw_lookup_result_t *result,
				 rw_verifier_t *verifier, int64_t wall);
/* False for a point that makes its zone insecure: deleted, or with unknown algorithms alone. */
bool rw_refresh_is_possible(const rw_trust_point_t *point);
/* Notes and logs why it is not. */
void rw_refresh_report_impossible(rw_trust_point_t *point);
void rw_refresh_read_status(const rw_trust_point_t *point, int64_t wall,
			    rw_anchor_status_t *status);
