/* The decisions of one exchange: what to send, what to believe, and the fallback. No I/O. */
#pragma once

#include "query.h"

typedef enum rw_step {
	RW_STEP_WAIT,	/* that was not the reply */
	RW_STEP_RESEND, /* `query` and `tcp` are set for another try */
	RW_STEP_ACCEPT,
	RW_STEP_FAIL, /* `fault` says why */
} rw_step_t;

typedef struct rw_dialogue {
	rw_query_t query;
	rw_question_t question;
	bool tcp;
	uint8_t queries;
	const char *fault;
	/* Private. */
	rw_servers_t *servers;
	rw_approach_t approach;
	uint64_t sent_us;
	uint8_t mismatches;
	uint8_t doubted; /* features that a UDP reply got wrong, for TCP to settle */
	uint8_t refused; /* features that the server lacks, if it answers without them */
	bool cookie_renewed;
	uint8_t qname[RW_NAME_MAX];
} rw_dialogue_t;

/* Writes the first query. The dialogue borrows the servers, keeps them up, and must not move. */
void rw_dialogue_start(rw_dialogue_t *dialogue, rw_servers_t *servers,
		       const rw_question_t *question, bool randomise_case, uint64_t now_us);
/* When to stop waiting for the reply to the current query. */
uint64_t rw_dialogue_deadline(const rw_dialogue_t *dialogue);

/* A message from the server's address. After ACCEPT, `reply` holds it and borrows `wire`. */
rw_step_t rw_dialogue_hear(rw_dialogue_t *dialogue, const uint8_t *wire, size_t size,
			   rw_message_t *reply, uint64_t now_us);
/* A message from elsewhere. */
rw_step_t rw_dialogue_mismatch(rw_dialogue_t *dialogue, uint64_t now_us);
/* No reply will come: the `cause` is TIMEOUT or UNREACHABLE. Returns RESEND or FAIL. */
rw_step_t rw_dialogue_miss(rw_dialogue_t *dialogue, rw_exchange_status_t cause, const char *fault,
			   uint64_t now_us);
