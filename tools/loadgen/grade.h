/* Judges a reply. rw_message_parse copies every name, which would make the generator the limit. */
#pragma once

#include "questions.h"

typedef enum rw_grade {
	RW_GRADE_RIGHT,
	RW_GRADE_TRUNCATED, /* sound, but it holds no answer to check */
	RW_GRADE_WRONG_QUESTION,
	RW_GRADE_WRONG_RCODE,
	RW_GRADE_WRONG_ANSWER,
	RW_GRADES,
} rw_grade_t;

/* `size` is at least a header's. With `echo`, the query itself is the right reply. */
rw_grade_t rw_grade(const rw_question_t *question, const uint8_t *reply, size_t size, bool echo);
