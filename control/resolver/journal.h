/* The events of one resolution as a tree of JSON steps, in which each sub-task's steps lie within
 * the step that needed it. It belongs to its engine's thread. */
#pragma once

#include <jansson.h>

#include "bounds.h"
#include "engine.h"

/* The steps of one task. The JSON is borrowed from the tree. */
typedef struct rw_branch {
	const struct rw_task *task;
	json_t *steps;
	json_t *query; /* the latest, which a reply completes; or NULL */
} rw_branch_t;

/* Its owner sets the first two fields, zeroes the rest, and releases `steps`. */
typedef struct rw_journal {
	json_t *steps; /* a list */
	uint64_t started_us;
	bool is_cut_short;
	size_t step_count;
	size_t record_bytes;
	size_t queries;
	size_t branch_count;
	rw_branch_t branches[1 + RW_MAX_SUBTASKS];
} rw_journal_t;

/* An observer's function, whose context is a journal. */
void rw_journal_observe(void *context, const rw_event_t *event);
/* Milliseconds for a report. */
json_t *rw_journal_ms(uint64_t us);
