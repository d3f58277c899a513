/* The way to a reply that is not just a copy of one packed answer. It may take several look-ups,
 * and any of them may miss: what has been learned then travels in the ticket, and the course goes
 * on when the outcome is back. Every function leaves the job with a verdict. */
#pragma once

#include "responder.h"
#include "sketch.h"

/* A packed answer that is kept between look-ups. Room for the longest chains of aliases in use. */
typedef struct rw_keep {
	uint16_t size; /* 0 for none */
	uint8_t packed[1024];
} rw_keep_t;

typedef enum rw_synthesis_stage {
	RW_SYNTHESIS_AAAA,
	RW_SYNTHESIS_A,
	RW_SYNTHESIS_AAAA_ALONE, /* nothing is to be made up */
} rw_synthesis_stage_t;

/* How far DNS64 has come, and what it knows of the AAAA answer. */
typedef struct rw_synthesis_state {
	rw_synthesis_stage_t stage;
	uint32_t ttl_max;
	bool was_empty;
} rw_synthesis_state_t;

/* Plain values. */
typedef struct rw_progress {
	uint16_t qtype;	    /* for which the client's name is pursued */
	bool is_counted;    /* as a hit, a miss or a local answer */
	bool is_tallied;    /* for a policy zone */
	bool is_policed;    /* no further rule applies in this pursuit */
	bool ends_with_soa; /* the answer's last record is for the additional section */
	bool is_own;	    /* the client's name is one of ours */
	rw_synthesis_state_t synthesis;
	uint8_t name[RW_NAME_MAX]; /* that is being looked up */
} rw_progress_t;

struct rw_course {
	rw_responder_t *responder;
	rw_job_t *job;
	rw_slot_t *slot;
	rw_transport_t transport;
	/* These travel. */
	rw_progress_t progress;
	rw_keep_t lead; /* our own aliases from the client's name to `progress.name` */
};

/* A responder's own. Most of its pages are never touched. */
struct rw_workshop {
	rw_course_t courses[RW_BURST_MAX + 1]; /* one for each slot */
	rw_reading_t reading;
	rw_sketch_t sketch;
	uint8_t packed[RW_PACKED_MAX];
};

/* Sets the slot's course, for the client's question. */
rw_course_t *rw_course_begin(rw_responder_t *responder, rw_job_t *job, rw_slot_t *slot,
			     rw_transport_t transport);
/* Seeks the answer for the client's name and `progress.qtype`: our own names, policy, the cache. */
void rw_course_pursue(rw_course_t *course);
/* Goes on with the result of the latest look-up, or with the reason why there is none. */
void rw_course_take(rw_course_t *course, const uint8_t *packed, uint32_t age);
void rw_course_fail(rw_course_t *course, const rw_denial_t *denial);

/* What travels, for the ticket. The first returns the size. */
#define RW_COURSE_NOTES_MAX (sizeof(rw_progress_t) + sizeof(rw_keep_t))
size_t rw_course_save(const rw_course_t *course, uint8_t *notes);
void rw_course_restore(rw_course_t *course, const uint8_t *notes);
