/* Outcomes that found their ring full, as when many clients wait for one large answer. It belongs
 * to one resolver thread. */
#pragma once

#include <sys/queue.h>

#include "rootward/handoff.h"

/* Starts as zeros. */
typedef struct rw_backlog {
	LIST_HEAD(, rw_backlog_lane) lanes; /* one for each front that is behind */
	size_t bytes;
} rw_backlog_t;

/* Copies. False at the limit or without memory. */
bool rw_backlog_add(rw_backlog_t *backlog, size_t front, const rw_outcome_t *outcome);
/* Sends what fits. True if some is left. */
bool rw_backlog_send(rw_backlog_t *backlog, rw_end_t *end);
void rw_backlog_clear(rw_backlog_t *backlog);
