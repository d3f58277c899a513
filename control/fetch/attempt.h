/* One try at one address or file. It runs in a job, where it may block, and touches nothing but its
 * own state. */
#pragma once

#include <limits.h>
#include <stdatomic.h>

#include "rootward/fetch.h"
#include "xfr.h"

#define RW_ATTEMPT_TICK_MS 50 /* the longest wait: how late a cancel or a clock jump is seen */

typedef enum rw_verdict {
	RW_VERDICT_SETTLED,   /* `result` is NEW or UNCHANGED */
	RW_VERDICT_REDIRECT,  /* to `redirect` */
	RW_VERDICT_CHANGES,   /* `xfr` holds an IXFR's changes */
	RW_VERDICT_UNREACHED, /* no connection; this and the rest fill in the result's `cause` */
	RW_VERDICT_FAULT,     /* another address may do better */
	RW_VERDICT_DROP,      /* silence, a limit or bad data: the source has had its chance */
} rw_verdict_t;

typedef struct rw_attempt {
	rw_source_t source;
	rw_addr_t address;
	rw_addr_t outgoing;	/* of family 0 for any */
	char ca_file[PATH_MAX]; /* empty for the system's store */
	rw_tsig_key_t key;
	bool wants_zone;
	rw_xfr_setup_t wanted;
	rw_fetch_stamp_t stamp;

	atomic_bool cancelled; /* the one field that the loop may write meanwhile */
	uint64_t deadline_us;
	uint64_t heard_us;
	bool is_connected;

	rw_verdict_t verdict;
	rw_fetch_result_t result;
	char redirect[RW_URI_MAX + 1]; /* a longer one is cut, and stays too long */
	rw_xfr_t xfr;
} rw_attempt_t;

/* Sets the verdict and what goes with it. */
void rw_attempt_run(rw_attempt_t *attempt);
/* Frees what the last run left. */
void rw_attempt_clear(rw_attempt_t *attempt);

/* For the protocols. All that return false have set the verdict and the cause. */

bool rw_attempt_fail(rw_attempt_t *attempt, rw_verdict_t verdict, const char *format, ...)
	RW_PRINTF(3, 4);
bool rw_attempt_fail_cut(rw_attempt_t *attempt);
/* False once the attempt is cancelled, silent for too long, or out of time. */
bool rw_attempt_may_go_on(rw_attempt_t *attempt);

void rw_http_get(rw_attempt_t *attempt);
void rw_transfer_get(rw_attempt_t *attempt);
