/* What a phase asks, and what it expects in return. */
#pragma once

#include <endian.h>

#include "options.h"
#include "rootward/message.h"
#include "zipf.h"

#define RW_QUERY_MAX (RW_HEADER_SIZE + RW_NAME_MAX + RW_QUESTION_FIXED_SIZE + RW_OPT_SIZE)
/* A numbered name starts with a length, one letter and eight hex digits. */
#define RW_DIGITS_AT (RW_HEADER_SIZE + 2)

typedef enum rw_expect {
	RW_EXPECT_EITHER, /* NOERROR or NXDOMAIN */
	RW_EXPECT_NOERROR,
	RW_EXPECT_NXDOMAIN,
	RW_EXPECT_ADDRESS,  /* the pattern's, and no other */
	RW_EXPECT_NUMBERED, /* 10.0.0.0 plus the low 24 bits of the number, and no other */
} rw_expect_t;

/* A whole query, but for its ID and its digits. */
typedef struct rw_pattern {
	uint8_t *query;
	uint16_t size;
	uint16_t type;
	uint8_t expect;
	bool has_digits;
	uint8_t address_size;
	uint8_t address[16];
} rw_pattern_t;

typedef struct rw_question {
	const rw_pattern_t *pattern;
	uint32_t number;
} rw_question_t;

typedef enum rw_pick { RW_PICK_SEQUENCE, RW_PICK_UNIFORM, RW_PICK_ZIPF, RW_PICK_RANDOM } rw_pick_t;

typedef struct rw_questions {
	rw_pattern_t *listed; /* from a file, or NULL */
	rw_pattern_t numbered, fresh, junk;
	rw_zipf_cell_t *zipf;
	rw_pick_t pick;
	uint32_t count, first, next;
	uint32_t fresh_next;
	uint64_t junk_below, fresh_below; /* of 2^32 */
	uint64_t random;
	uint64_t fresh_asked, junk_asked;
} rw_questions_t;

/* The caller frees after a failure too. */
bool rw_questions_init(rw_questions_t *questions, const rw_load_options_t *options,
		       rw_error_t *error);
void rw_questions_free(rw_questions_t *questions);
/* The questions borrow their patterns. */
void rw_questions_draw(rw_questions_t *questions, rw_question_t *drawn, size_t count);

/* The number as eight hex digits, in memory order. */
static inline uint64_t rw_question_digits(uint32_t number)
{
	const uint64_t ones = UINT64_C(0x0101010101010101);
	uint64_t nibbles = number;
	nibbles = (nibbles | nibbles << 16) & UINT64_C(0x0000ffff0000ffff);
	nibbles = (nibbles | nibbles << 8) & UINT64_C(0x00ff00ff00ff00ff);
	nibbles = (nibbles | nibbles << 4) & 0x0f * ones;
	uint64_t letters = (nibbles + 6 * ones) >> 4 & ones;
	return htobe64(nibbles + '0' * ones + ('a' - '0' - 10) * letters);
}

static inline void rw_question_write(const rw_question_t *question, uint16_t id, uint8_t *query)
{
	memcpy(query, question->pattern->query, question->pattern->size);
	rw_write16(query, id);
	if (question->pattern->has_digits) {
		uint64_t digits = rw_question_digits(question->number);
		memcpy(query + RW_DIGITS_AT, &digits, sizeof(digits));
	}
}
