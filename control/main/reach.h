/* Whether upstream servers can be reached, judged tick by tick from the count of their answers.
 * Failures prove nothing, since any client can ask for a dead zone: only silence that outlasts our
 * own probes does. Ticks are counted, so a clock that jumps changes nothing. No I/O. */
#pragma once

#include "rootward/base.h"

#define RW_REACH_TICK_MS 1000
#define RW_REACH_QUIET_TICKS 4 /* then each tick probes */
#define RW_REACH_LOST_TICKS 9  /* leaves the resolver 5 s to get past some dead servers */

typedef enum rw_reach_verdict {
	RW_REACH_UNPROVEN, /* nothing has answered since the start */
	RW_REACH_GOOD,
	RW_REACH_LOST,
} rw_reach_verdict_t;

/* Starts as zeros. */
typedef struct rw_reach {
	uint64_t answers;
	unsigned silent_ticks;
} rw_reach_t;

/* `answers` is the total so far. True if a probe is due. */
bool rw_reach_tick(rw_reach_t *reach, uint64_t answers);
rw_reach_verdict_t rw_reach_judge(const rw_reach_t *reach, uint64_t answers);
