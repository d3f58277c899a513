/* Judges a reply. rw_message_parse copies every name, which would make the generator the limit. */
#pragma once

#include "questions.h"

typedef enum rw_verdict {
	RW_VERDICT_RIGHT,
	RW_VERDICT_TRUNCATED, /* sound, but it holds no answer to check */
	RW_VERDICT_WRONG_QUESTION,
	RW_VERDICT_WRONG_RCODE,
	RW_VERDICT_WRONG_ANSWER,
	RW_VERDICTS,
} rw_verdict_t;

/* `size` is at least a header's. With `echo`, the query itself is the right reply. */
rw_verdict_t rw_verdict(const rw_question_t *question, const uint8_t *reply, size_t size,
			bool echo);
