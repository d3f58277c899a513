#include "backlog.h"

#include <stdlib.h>

#include "bounds.h"

/* One copy of an answer serves all the clients that waited for it. */
typedef struct shared_answer {
	size_t users;
	uint32_t size;
	uint8_t packed[];
} shared_answer_t;

typedef struct held_outcome {
	STAILQ_ENTRY(held_outcome) entry;
	shared_answer_t *answer;
	uint32_t age;
	uint16_t ticket_size;
	uint8_t ticket[];
} held_outcome_t;

typedef struct rw_backlog_lane {
	LIST_ENTRY(rw_backlog_lane) entry;
	STAILQ_HEAD(, held_outcome) outcomes;
	shared_answer_t *latest;
	size_t front;
} lane_t;

static lane_t *lane_for(rw_backlog_t *backlog, size_t front)
{
	lane_t *lane = NULL;
	LIST_FOREACH (lane, &backlog->lanes, entry) {
		if (lane->front == front) {
			return lane;
		}
	}
	lane = calloc(1, sizeof(*lane));
	if (lane != NULL) {
		lane->front = front;
		STAILQ_INIT(&lane->outcomes);
		LIST_INSERT_HEAD(&backlog->lanes, lane, entry);
	}
	return lane;
}

static shared_answer_t *share(rw_backlog_t *backlog, lane_t *lane, const rw_outcome_t *outcome)
{
	shared_answer_t *answer = lane->latest;
	if (answer == NULL || answer->size != outcome->packed_size ||
	    memcmp(answer->packed, outcome->packed, answer->size) != 0) {
		answer = calloc(1, sizeof(*answer) + outcome->packed_size);
		if (answer == NULL) {
			return NULL;
		}
		answer->size = outcome->packed_size;
		memcpy(answer->packed, outcome->packed, answer->size);
		backlog->bytes += sizeof(*answer) + answer->size;
		lane->latest = answer;
	}
	answer->users++;
	return answer;
}

bool rw_backlog_add(rw_backlog_t *backlog, size_t front, const rw_outcome_t *outcome)
{
	lane_t *lane = backlog->bytes < RW_BACKLOG_MAX ? lane_for(backlog, front) : NULL;
	held_outcome_t *held = lane != NULL ? malloc(sizeof(*held) + outcome->ticket_size) : NULL;
	shared_answer_t *answer = held != NULL ? share(backlog, lane, outcome) : NULL;
	if (answer == NULL) {
		free(held);
		return false;
	}
	held->answer = answer;
	held->age = outcome->age;
	held->ticket_size = outcome->ticket_size;
	memcpy(held->ticket, outcome->ticket, outcome->ticket_size);
	STAILQ_INSERT_TAIL(&lane->outcomes, held, entry);
	backlog->bytes += sizeof(*held) + held->ticket_size;
	return true;
}

static void drop_first(rw_backlog_t *backlog, lane_t *lane)
{
	held_outcome_t *held = STAILQ_FIRST(&lane->outcomes);
	STAILQ_REMOVE_HEAD(&lane->outcomes, entry);
	if (--held->answer->users == 0) {
		backlog->bytes -= sizeof(*held->answer) + held->answer->size;
		lane->latest = lane->latest == held->answer ? NULL : lane->latest;
		free(held->answer);
	}
	backlog->bytes -= sizeof(*held) + held->ticket_size;
	free(held);
}

static bool send_first(const lane_t *lane, rw_end_t *end)
{
	const held_outcome_t *held = STAILQ_FIRST(&lane->outcomes);
	const rw_outcome_t outcome = {held->ticket, held->answer->packed, held->answer->size,
				      held->age, held->ticket_size};
	return rw_end_send_outcome(end, lane->front, &outcome);
}

/* Without an end, everything is dropped. */
static void drain(rw_backlog_t *backlog, rw_end_t *end)
{
	lane_t *next = NULL;
	for (lane_t *lane = LIST_FIRST(&backlog->lanes); lane != NULL; lane = next) {
		next = LIST_NEXT(lane, entry);
		while (!STAILQ_EMPTY(&lane->outcomes) && (end == NULL || send_first(lane, end))) {
			drop_first(backlog, lane);
		}
		if (STAILQ_EMPTY(&lane->outcomes)) {
			LIST_REMOVE(lane, entry);
			free(lane);
		}
	}
}

bool rw_backlog_send(rw_backlog_t *backlog, rw_end_t *end)
{
	drain(backlog, end);
	return !LIST_EMPTY(&backlog->lanes);
}

void rw_backlog_clear(rw_backlog_t *backlog)
{
	drain(backlog, NULL);
}
