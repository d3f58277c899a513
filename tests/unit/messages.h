/* Builds and damages DNS messages for tests. ldns is the independent reader and writer. */
#pragma once

#include "unit.h"

#include "rootward/answer.h"

#include <ldns/ldns.h>

#define TEST_RECORDS_MAX 256
/* A string literal as bytes and their count. */
#define TEST_BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

static inline const uint8_t *test_name_parse(uint8_t name[RW_NAME_MAX], const char *text)
{
	assert_true(rw_name_parse(name, text));
	return name;
}

#define TEST_NAME(text) test_name_parse((uint8_t[RW_NAME_MAX]){0}, (text))

/* The same records in our form and in ldns's. */
typedef struct test_section {
	rw_record_t records[TEST_RECORDS_MAX];
	ldns_rr *rrs[TEST_RECORDS_MAX];
	uint8_t *wires[TEST_RECORDS_MAX];
	size_t count;
} test_section_t;

/* The section takes `rr` over. */
static inline void test_section_push(test_section_t *section, ldns_rr *rr)
{
	size_t i = section->count++;
	size_t size = 0;
	assert_true(i < TEST_RECORDS_MAX);
	section->rrs[i] = rr;
	assert_int_equal(
		ldns_rr2wire(&section->wires[i], section->rrs[i], LDNS_SECTION_ANSWER, &size),
		LDNS_STATUS_OK);
	const uint8_t *fixed = section->wires[i] + rw_name_size(section->wires[i]);
	section->records[i] =
		(rw_record_t){section->wires[i], fixed + RW_RECORD_FIXED_SIZE, rw_read32(fixed + 4),
			      rw_read16(fixed), rw_read16(fixed + 8)};
}

static inline void test_section_add(test_section_t *section, const char *text)
{
	ldns_rr *rr = NULL;
	assert_int_equal(ldns_rr_new_frm_str(&rr, text, 0, NULL, NULL), LDNS_STATUS_OK);
	test_section_push(section, rr);
}

static inline void test_section_clear(test_section_t *section)
{
	for (size_t i = 0; i < section->count; i++) {
		ldns_rr_free(section->rrs[i]);
		free(section->wires[i]);
	}
	section->count = 0;
}

/* The caller frees it with ldns_pkt_free. */
static inline ldns_pkt *test_read(const uint8_t *wire, size_t size)
{
	ldns_pkt *packet = NULL;
	assert_int_equal(ldns_wire2pkt(&packet, wire, size), LDNS_STATUS_OK);
	return packet;
}

/* Changes a few bytes, mostly to values that mean something to a parser. Returns the new size. */
static inline size_t test_mutate(uint64_t *seed, uint8_t *wire, size_t size)
{
	static const uint8_t telling[] = {0, 1, 2, 12, 41, 63, 64, 0x80, 0xc0, 0xff};
	for (uint32_t left = 1 + test_random_below(seed, 3); left > 0; left--) {
		uint32_t pick = test_random_below(seed, 2 * sizeof(telling));
		uint8_t byte = pick < sizeof(telling) ? telling[pick] : (uint8_t)test_random(seed);
		wire[test_random_below(seed, (uint32_t)size)] = byte;
	}
	return test_random_below(seed, 8) == 0 ? 1 + test_random_below(seed, (uint32_t)size) : size;
}

/* A heap copy without slack, so that ASan sees any read past the end. The caller frees it. */
static inline uint8_t *test_exact_copy(const uint8_t *bytes, size_t size)
{
	uint8_t *copy = malloc(size);
	assert_non_null(copy);
	return memcpy(copy, bytes, size);
}
