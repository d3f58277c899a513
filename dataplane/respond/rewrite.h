/* Applies the response policy zones to a course. Nothing of this reaches the cache. */
#pragma once

#include "course.h"

typedef enum rw_ruling {
	RW_RULING_NONE,
	RW_RULING_VERDICT, /* the job has it */
	RW_RULING_ANSWER,  /* it is packed in the workshop */
	RW_RULING_FOLLOW,  /* the course has a lead, and the name to look up */
} rw_ruling_t;

/* Before the look-up: applies a rule that no answer could outrank. */
rw_ruling_t rw_rewrite_question(rw_course_t *course, const rw_rpz_t *rpz);
/* After it: applies the first rule along the chain of aliases. */
rw_ruling_t rw_rewrite_answer(rw_course_t *course, const rw_rpz_t *rpz, const uint8_t *packed,
			      uint32_t age);
/* The lead and the answer for its last name as one, packed in the workshop. */
const uint8_t *rw_rewrite_join(rw_course_t *course, const uint8_t *packed, uint32_t age);
