/* The validator's two halves: the chain of trust down to a zone, and the checks on one link. Both
 * run again from the top after each wait, and find what they asked for among the task's facts. */
#pragma once

#include "task.h"

typedef enum rw_finding {
	RW_FINDING_PENDING, /* the task waits */
	RW_FINDING_SECURE,
	RW_FINDING_INSECURE,
	RW_FINDING_BOGUS,     /* this reply is at fault: another server may do better */
	RW_FINDING_UNTRUSTED, /* the chain above it is broken or out of reach */
} rw_finding_t;

/* The anchor that governs `name`, or NULL if nothing there is validated. Valid until the task
 * waits. */
const rw_anchor_t *rw_chain_anchor(const rw_task_t *task, const uint8_t *name);

/* Each of these gives task->link the reason for what it finds. */

/* SECURE sets `trusted` to the DS set or anchor of `zone`, which is empty if it is no zone cut. */
rw_finding_t rw_chain_trusted(rw_task_t *task, const rw_anchor_t *anchor, const uint8_t *zone,
			      const rw_records_t **trusted);
/* SECURE sets `keys` to the validated DNSKEY set. */
rw_finding_t rw_chain_keys(rw_task_t *task, const uint8_t *zone, const rw_records_t **keys);
/* Looks for an insecure delegation between the anchor and `name`, to excuse an unsigned link. */
rw_finding_t rw_chain_excuse(rw_task_t *task, const rw_anchor_t *anchor, const uint8_t *name);
/* The finding for data from a zone that its signed parent does not know. */
rw_finding_t rw_chain_disowned(rw_task_t *task, const uint8_t *zone);
/* Reduces a validated link for DS to what RW_GOAL_TRUST stores. */
void rw_chain_summarise(rw_task_t *task, bool is_delegation);
