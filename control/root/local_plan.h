/* The local root's decisions: which source is next and when, what its reply means, and how long the
 * copy may be used. No I/O, and no clock but the one that it is given. */
#pragma once

#include "rootward/fetch.h"
#include "rootward/root_table.h"

#define RW_LOCAL_SOURCES_MAX ((size_t)2 * RW_POINTS_MAX) /* configured and listed */

typedef enum rw_local_result {
	RW_LOCAL_UNTRIED,
	RW_LOCAL_LOADED,
	RW_LOCAL_CURRENT,
	RW_LOCAL_OLDER,
	RW_LOCAL_REJECTED,
	RW_LOCAL_FAILED,
} rw_local_result_t;

/* What a source says that it has. */
typedef struct rw_local_offer {
	uint32_t serial;
	uint32_t expire; /* RFC 7314, or UINT32_MAX */
	rw_fetch_stamp_t stamp;
	bool is_incremental;
} rw_local_offer_t;

typedef struct rw_local_source {
	rw_source_t source;
	bool is_pending;  /* to be asked in this round */
	bool needs_whole; /* its increments did not verify */
	rw_local_result_t result;
	rw_error_t cause;
	bool has_news; /* the cause is another than before; for the caller to log and clear */
	int64_t asked_at;
	bool has_offer;
	rw_local_offer_t offer;
	unsigned rejections; /* in a row */
	unsigned rest;	     /* rounds until a rejected offer is downloaded again */
} rw_local_source_t;

/* What verifying a zone has shown. */
typedef struct rw_local_verdict {
	bool is_authentic;
	bool is_understood;
	rw_error_t cause; /* unless it is both */
	rw_soa_t soa;
	int64_t first_expiry; /* wall time */
} rw_local_verdict_t;

/* What is kept of a plan over a restart. */
typedef struct rw_local_memory {
	uint64_t root_id;
	bool has_highest;
	uint32_t highest;
	int64_t wall;	 /* when it was written */
	uint32_t serial; /* of the copy that the next two describe */
	uint32_t age;
	uint32_t granted;
} rw_local_memory_t;

typedef enum rw_local_state {
	RW_LOCAL_WAITING, /* no copy */
	RW_LOCAL_ACTIVE,
	RW_LOCAL_EXPIRED,
	RW_LOCAL_UNUSABLE,
} rw_local_state_t;

/* Starts zeroed. Its times are on `now`, which counts seconds and never goes back. */
typedef struct rw_local_plan {
	rw_root_time_t clocks;
	int64_t now;
	uint32_t refresh, max_age; /* as configured; 0 for the SOA's */

	uint64_t root_id; /* of the configured anchors, to which `highest` belongs */
	bool has_highest;
	uint32_t highest; /* of all serials that have verified */

	bool has_copy;
	rw_local_verdict_t copy;
	int64_t confirmed_at;
	uint32_t granted; /* seconds from then that the sources vouch for */
	int64_t signed_until;
	int64_t margin; /* between then and the first signature's end */

	bool in_round;
	bool is_confirmed; /* in this round, or else in the last */
	int64_t round_ended_at;
	unsigned empty_rounds; /* in a row that left no copy */
	size_t source_count;
	rw_local_source_t sources[RW_LOCAL_SOURCES_MAX];
} rw_local_plan_t;

/* The copy: local_copy.c. */

/* Before all else, and whenever time may have passed. */
void rw_local_plan_set_time(rw_local_plan_t *plan, rw_root_time_t clocks);
rw_local_state_t rw_local_plan_state(const rw_local_plan_t *plan);
/* Of the copy that is held: how long a confirmation can last, and what is left of the last one. */
uint32_t rw_local_plan_lifetime(const rw_local_plan_t *plan);
uint32_t rw_local_plan_time_left(const rw_local_plan_t *plan);
/* Why the state is not active, or "". */
const char *rw_local_plan_reason(const rw_local_plan_t *plan);
bool rw_local_plan_holds_highest(const rw_local_plan_t *plan);
/* False, with the cause, for a serial that must not be used. */
bool rw_local_plan_admits(const rw_local_plan_t *plan, uint32_t serial, rw_error_t *error);
/* Notes an authentic zone's serial. False, with the cause, if it cannot be the copy. */
bool rw_local_plan_adopt(rw_local_plan_t *plan, const rw_local_verdict_t *verdict,
			 rw_error_t *error);
void rw_local_plan_confirm(rw_local_plan_t *plan, uint32_t expire);
/* Another id forgets the highest serial. Returns whether it is another. */
bool rw_local_plan_set_root(rw_local_plan_t *plan, uint64_t root_id);
/* Takes a new verdict on the copy. False if that is the end of it. */
bool rw_local_plan_review(rw_local_plan_t *plan, const rw_local_verdict_t *verdict);
rw_local_memory_t rw_local_plan_memory(const rw_local_plan_t *plan);
/* `verdict` is on the saved copy. False, with the cause, if that is not taken. */
bool rw_local_plan_restore(rw_local_plan_t *plan, const rw_local_memory_t *memory,
			   const rw_local_verdict_t *verdict, rw_error_t *error);

/* The rounds: local_plan.c. */

/* Orders the sources, and keeps what is known of those that stay. Returns whether they are others
 * now; pointers to sources are then void. */
bool rw_local_plan_set_sources(rw_local_plan_t *plan, const rw_source_t *const *sources,
			       size_t count);
uint32_t rw_local_plan_due_in(const rw_local_plan_t *plan);
/* The next round downloads again what was rejected. */
void rw_local_plan_forgive(rw_local_plan_t *plan);
/* Also within a round. With `afresh`, or without a copy in use, what was rejected gets another
 * chance. */
void rw_local_plan_begin_round(rw_local_plan_t *plan, bool afresh);
/* The source to ask, with the conditions in `setup`, whose `base` is the copy on entry. NULL once
 * all have been asked. */
rw_local_source_t *rw_local_plan_next(rw_local_plan_t *plan, rw_fetch_setup_t *setup);
/* Returns whether the result has a zone that is to be verified. */
bool rw_local_plan_feed(rw_local_plan_t *plan, rw_local_source_t *source,
			const rw_fetch_result_t *result);
/* Returns whether that zone is now the copy. */
bool rw_local_plan_judge(rw_local_plan_t *plan, rw_local_source_t *source,
			 const rw_local_verdict_t *verdict);
void rw_local_plan_end_round(rw_local_plan_t *plan);
/* Of the last round: false, with the causes, unless it gave or confirmed a copy that is active. */
bool rw_local_plan_outcome(const rw_local_plan_t *plan, rw_error_t *error);
