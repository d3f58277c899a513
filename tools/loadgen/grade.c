#include "grade.h"

#define POINTER 0xc0
#define NUMBERED_NETWORK 10
#define RDATA_SIZE_AT 8

static bool repeats_question(const rw_question_t *question, const uint8_t *reply, size_t end)
{
	const rw_pattern_t *pattern = question->pattern;
	size_t at = RW_HEADER_SIZE;
	if (pattern->has_digits) {
		uint64_t digits = rw_question_digits(question->number);
		if (rw_read16(reply + at) != rw_read16(pattern->query + at) ||
		    memcmp(reply + RW_DIGITS_AT, &digits, sizeof(digits)) != 0) {
			return false;
		}
		at = RW_DIGITS_AT + sizeof(digits);
	}
	return rw_read16(reply + RW_QDCOUNT_AT) == 1 &&
	       memcmp(reply + at, pattern->query + at, end - at) == 0;
}

static bool is_expected_rcode(rw_expect_t expect, unsigned rcode)
{
	if (rcode == RW_RCODE_NXDOMAIN) {
		return expect == RW_EXPECT_NXDOMAIN || expect == RW_EXPECT_EITHER;
	}
	return rcode == RW_RCODE_NOERROR && expect != RW_EXPECT_NXDOMAIN;
}

static bool is_expected_address(const rw_question_t *question, const uint8_t *rdata, size_t size)
{
	const rw_pattern_t *pattern = question->pattern;
	if (pattern->expect == RW_EXPECT_NUMBERED) {
		return size == 4 &&
		       rw_read32(rdata) == (NUMBERED_NETWORK << 24 | (question->number & 0xffffff));
	}
	return size == pattern->address_size && memcmp(rdata, pattern->address, size) == 0;
}

/* Past `size` if the name does not end. */
static size_t skip_name(const uint8_t *reply, size_t size, size_t at)
{
	while (at < size && reply[at] != 0 && reply[at] < POINTER) {
		at += reply[at] + 1U;
	}
	return at + (at < size && reply[at] != 0 ? 2 : 1);
}

/* Aliases and signatures are passed over. */
static bool has_expected_address(const rw_question_t *question, const uint8_t *reply, size_t size,
				 size_t at)
{
	bool found = false;
	for (unsigned left = rw_read16(reply + RW_ANCOUNT_AT); left > 0; left--) {
		size_t fixed = skip_name(reply, size, at);
		size_t rdata = fixed + RW_RECORD_FIXED_SIZE;
		if (rdata > size) {
			return false;
		}
		at = rdata + rw_read16(reply + fixed + RDATA_SIZE_AT);
		bool asked = rw_read16(reply + fixed) == question->pattern->type;
		if (at > size ||
		    (asked && !is_expected_address(question, reply + rdata, at - rdata))) {
			return false;
		}
		found |= asked;
	}
	return found;
}

rw_grade_t rw_grade(const rw_question_t *question, const uint8_t *reply, size_t size, bool echo)
{
	const rw_pattern_t *pattern = question->pattern;
	size_t end = pattern->size - RW_OPT_SIZE;
	uint16_t flags = rw_read16(reply + RW_FLAGS_AT);
	if (size < end || !repeats_question(question, reply, end) ||
	    (flags & (RW_FLAG_QR | RW_FLAG_OPCODE)) != (echo ? 0 : RW_FLAG_QR)) {
		return RW_GRADE_WRONG_QUESTION;
	}
	if (echo) {
		return RW_GRADE_RIGHT;
	}
	if (!is_expected_rcode(pattern->expect, flags & RW_FLAG_RCODE)) {
		return RW_GRADE_WRONG_RCODE;
	}
	if (flags & RW_FLAG_TC) {
		return RW_GRADE_TRUNCATED;
	}
	bool wants_address =
		pattern->expect == RW_EXPECT_ADDRESS || pattern->expect == RW_EXPECT_NUMBERED;
	return !wants_address || has_expected_address(question, reply, size, end)
		       ? RW_GRADE_RIGHT
		       : RW_GRADE_WRONG_ANSWER;
}
