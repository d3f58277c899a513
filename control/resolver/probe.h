/* QNAME minimisation (RFC 9156), relaxed: a server is told one label more than its zone, and gets
 * the whole name only if it cannot cope with that. */
#pragma once

#include "scrub.h"
#include "task.h"

/* The name whose servers hold the answer: for DS, the parent of the present name. */
const uint8_t *rw_probe_goal(const rw_task_t *task);
/* Chooses the next question, given that there is no cut within the last `known_labels`. */
void rw_probe_advance(rw_task_t *task, unsigned known_labels);
/* The probe got a reply that is no referral. */
void rw_probe_pass(rw_task_t *task, const rw_scrubbed_t *reply);
/* The probe got an error or silence. */
void rw_probe_stumble(rw_task_t *task);
/* Tasks that would send the same probe at the same time leave it to the first. True if this one now
 * waits; it then finds its cut anew. */
bool rw_probe_follow(rw_task_t *task);
/* Puts the real question to the present cut. */
void rw_probe_give_up(rw_task_t *task);
