/* The rings between the threads that face clients (fronts) and the resolver threads (backs): one
 * bounded single-producer ring each way for every pair. A request goes to the back that the hash of
 * its name picks, so equal questions meet on one thread. Each end belongs to one thread, and no
 * call on an end blocks, locks or allocates. */
#pragma once

#include "rootward/addr.h"
#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_RESPOND);

#define RW_TICKET_MAX 3072 /* most take a tenth of it */

typedef struct rw_handoff rw_handoff_t;
typedef struct rw_end rw_end_t;

enum rw_request_flag {
	RW_REQUEST_REFRESH = 1, /* resolve even if the cache has the answer; without a ticket, no
				   outcome is sent */
};

/* The ticket is the front's own note of whom to answer. It comes back unread, with the outcome. */
typedef struct rw_request {
	const uint8_t *qname;
	const uint8_t *ticket;
	rw_addr_t client;
	uint16_t qtype;
	uint16_t ticket_size;
	uint16_t flags;
	uint16_t front; /* set by rw_end_next_request */
} rw_request_t;

typedef struct rw_outcome {
	const uint8_t *ticket;
	const uint8_t *packed; /* see answer.h */
	uint32_t packed_size;
	uint32_t age; /* seconds to take off its TTLs */
	uint16_t ticket_size;
} rw_outcome_t;

rw_handoff_t *rw_handoff_new(size_t fronts, size_t backs, rw_error_t *error);
void rw_handoff_free(rw_handoff_t *handoff);
rw_end_t *rw_handoff_front(rw_handoff_t *handoff, size_t index);
rw_end_t *rw_handoff_back(rw_handoff_t *handoff, size_t index);

/* Sending copies, and is false when the ring is full. What `next` returns points into the ring,
 * and is valid until the following `next` or flush on this end. */
bool rw_end_send_request(rw_end_t *front, const rw_request_t *request);
bool rw_end_next_request(rw_end_t *back, rw_request_t *request);
bool rw_end_send_outcome(rw_end_t *back, size_t front, const rw_outcome_t *outcome);
bool rw_end_next_outcome(rw_end_t *front, rw_outcome_t *outcome);
/* Once per pass: shows what was sent to the other ends, and wakes those that sleep. */
void rw_end_flush(rw_end_t *end);

/* To sleep: call rw_end_doze, and if it returns true (nothing waits) block until the descriptor is
 * readable or other work comes. Then call rw_end_wake. */
int rw_end_fd(const rw_end_t *end);
bool rw_end_doze(rw_end_t *end);
void rw_end_wake(rw_end_t *end);
/* Ends the sleep of this end. Any thread. */
void rw_end_interrupt(rw_end_t *end);
