/* The decisions of priming: whom to ask for what, and when. One question is out at a time. No I/O
 * but the log. */
#pragma once

#include "priming_reply.h"
#include "rootward/priming.h"

typedef enum rw_priming_phase {
	RW_PRIMING_RESTING,    /* until `due_us` */
	RW_PRIMING_ASKING,     /* for ". NS", at one address after another */
	RW_PRIMING_COMPLETING, /* asking for the addresses that the reply left out */
} rw_priming_phase_t;

typedef struct rw_priming_plan {
	rw_roots_t roots; /* for the resolver */
	bool roots_changed;
	uint64_t due_us;
	/* Private. */
	rw_priming_phase_t phase;
	rw_egress_t egress;
	rw_priming_status_t status;
	unsigned failed_rounds;
	uint64_t expires_us; /* of the primed addresses */
	/* The current round. */
	rw_addr_t target;
	rw_addr_t tried[2 * RW_ROOTS_MAX];
	size_t tried_count;
	bool heard; /* some server replied, if badly */
	char cause[160];
	/* The accepted reply, and how far its addresses are completed. */
	rw_root_set_t set;
	uint64_t accepted_us;
	size_t lookup; /* counts through the names for A, and again for AAAA */
	unsigned lookup_failures;
	size_t reply_size;
	uint8_t reply[RW_MESSAGE_MAX];
} rw_priming_plan_t;

/* `plan` is all zero, and must not move afterwards. */
void rw_priming_plan_init(rw_priming_plan_t *plan, const rw_priming_setup_t *setup);
/* The next question, whose name the plan owns. False if there is none until `due_us`. */
bool rw_priming_plan_next(rw_priming_plan_t *plan, uint64_t now_us, rw_question_t *question);
/* What came of that question. */
void rw_priming_plan_feed(rw_priming_plan_t *plan, const rw_exchange_result_t *result,
			  uint64_t now_us);
void rw_priming_plan_status(const rw_priming_plan_t *plan, uint64_t now_us,
			    rw_priming_status_t *status);
