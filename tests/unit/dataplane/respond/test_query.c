#include "messages.h"

#include "queries.h"
#include "query.h"
#include "rootward/respond.h"

static const struct {
	const uint8_t *wire;
	size_t size;
	uint16_t rcode;
	bool has_edns;
} cases[] = {
	{TEST_BYTES(PLAIN ASK("\1")), RW_RCODE_NOERROR, false},
	{TEST_BYTES(PLAIN ASK("\377") "trailing"), RW_RCODE_NOERROR, false},
	{TEST_BYTES(WITH_EDNS ASK("\1") OPT_FIELDS("\0\0", "\0", "\177\377", "\5") "\0\144\0\1x"),
	 RW_RCODE_NOERROR, true},
	{TEST_BYTES(HEADER(RD, "\1", "\0", "\0", "\2") ASK("\1") RECORD OPT), RW_RCODE_NOERROR,
	 true},
	{TEST_BYTES(HEADER(RD, "\0", "\0", "\0", "\1") OPT), RW_RCODE_FORMERR, true},
	{TEST_BYTES(HEADER(RD, "\2", "\0", "\0", "\1") ASK("\1") ASK("\2") OPT), RW_RCODE_FORMERR,
	 true},
	{TEST_BYTES(WITH_EDNS "\300\4\0\1\0\1" OPT), RW_RCODE_FORMERR, true},
	{TEST_BYTES(PLAIN), RW_RCODE_FORMERR, false},
	{TEST_BYTES(PLAIN "\1a\0\0\1\0"), RW_RCODE_FORMERR, false},
	{TEST_BYTES(WITH_EDNS ASK("\1")), RW_RCODE_FORMERR, false},
	{TEST_BYTES(HEADER(RD, "\1", "\1", "\0", "\1") ASK("\1") RECORD OPT), RW_RCODE_FORMERR,
	 true},
	{TEST_BYTES(HEADER(RD, "\1", "\0", "\0", "\2") ASK("\1") OPT OPT), RW_RCODE_FORMERR, true},
	{TEST_BYTES(WITH_EDNS ASK("\1") "\1a" OPT), RW_RCODE_FORMERR, true},
	{TEST_BYTES(WITH_EDNS ASK("\1") OPT_FIELDS("\2\0", "\0", "\0\0", "\4")), RW_RCODE_FORMERR,
	 true},
	{TEST_BYTES(WITH_EDNS ASK("\1") OPT_FIELDS("\2\0", "\0", "\0\0", "\4") "\0\1\0\1"),
	 RW_RCODE_FORMERR, true},
	{TEST_BYTES(WITH_EDNS ASK("\1") OPT_FIELDS("\2\0", "\1", "\0\0", "\1") "x"),
	 RW_RCODE_BADVERS, true},
	{TEST_BYTES(HEADER("\170\0", "\0", "\0", "\0", "\0")), RW_RCODE_NOTIMP, false},
	{TEST_BYTES(HEADER("\50\0", "\1", "\0", "\1", "\1") ASK("\6") RECORD OPT), RW_RCODE_NOTIMP,
	 true},
	{TEST_BYTES(PLAIN "\0\0\20\0\3"), RW_RCODE_REFUSED, false},
	{TEST_BYTES(PLAIN ASK("\374")), RW_RCODE_REFUSED, false},
	{TEST_BYTES(HEADER(RD, "\1", "\0", "\1", "\0") ASK("\373") RECORD), RW_RCODE_REFUSED,
	 false},
	{TEST_BYTES(PLAIN ASK("\0")), RW_RCODE_FORMERR, false},
	{TEST_BYTES(PLAIN ASK("\51")), RW_RCODE_FORMERR, false},
	{TEST_BYTES(PLAIN ASK("\372")), RW_RCODE_FORMERR, false},
	{TEST_BYTES(PLAIN ASK("\371")), RW_RCODE_NOTIMP, false},
	{TEST_BYTES(PLAIN ASK("\376")), RW_RCODE_NOTIMP, false},
};

static void each_shape_gets_its_rcode(void **state)
{
	(void)state;
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		uint8_t message[RW_JOB_CAPACITY_MIN] = {0}, qname[RW_QNAME_ROOM];
		rw_query_t query;
		memcpy(message, cases[i].wire, cases[i].size);
		const rw_denial_t *denial =
			rw_query_parse(&query, qname, message, cases[i].size, RW_TRANSPORT_UDP);
		unsigned rcode = denial != NULL ? denial->rcode : RW_RCODE_NOERROR;
		if (rcode != cases[i].rcode || query.has_edns != cases[i].has_edns) {
			fail_msg("case %zu: rcode %u, EDNS %d", i, rcode, query.has_edns);
		}
	}
}

static void the_offered_size_is_clamped(void **state)
{
	(void)state;
	const uint16_t sizes[][2] = {{0, 512}, {511, 512}, {513, 513}, {1232, 1232}, {65535, 1232}};
	uint8_t message[RW_JOB_CAPACITY_MIN] = WITH_EDNS ASK("\1") OPT, qname[RW_QNAME_ROOM];
	size_t size = sizeof(WITH_EDNS ASK("\1") OPT) - 1;
	for (size_t i = 0; i < RW_COUNT_OF(sizes); i++) {
		rw_query_t query;
		rw_write16(message + size - 8, sizes[i][0]);
		assert_null(rw_query_parse(&query, qname, message, size, RW_TRANSPORT_UDP));
		assert_int_equal(query.limit, sizes[i][1]);
		assert_null(rw_query_parse(&query, qname, message, size, RW_TRANSPORT_TCP));
		assert_int_equal(query.limit, RW_MESSAGE_MAX);
	}
}

static void vectors_lower_as_bytes_do(void **state)
{
	(void)state;
	uint64_t seed = 4;
	for (int round = 0; round < 5000; round++) {
		uint8_t message[RW_JOB_CAPACITY_MIN] = PLAIN;
		uint8_t *at = message + RW_HEADER_SIZE;
		for (uint32_t left = test_random_below(&seed, RW_NAME_MAX); left >= 2;) {
			uint8_t length =
				1 + test_random_below(&seed, RW_MIN(left - 1, RW_LABEL_MAX));
			*at++ = length;
			for (unsigned i = 0; i < length; i++) {
				*at++ = (uint8_t)test_random(&seed);
			}
			left -= length + 1U;
		}
		rw_write32(at + 1, RW_TYPE_A << 16 | RW_CLASS_IN);
		uint8_t qname[RW_QNAME_ROOM], expected[RW_NAME_MAX];
		rw_query_t query;
		size_t size = rw_name_copy_lower(expected, message + RW_HEADER_SIZE);
		assert_null(
			rw_query_parse(&query, qname, message, at + 5 - message, RW_TRANSPORT_UDP));
		assert_memory_equal(qname, expected, size);
	}
}

/* One more additional record means nothing, but takes a query off the short path. */
static void the_short_path_reads_as_the_general_one(void **state)
{
	(void)state;
	enum { OPT_AT = sizeof(PLAIN ASK("\1")) - 1, OPTION_SIZE = 4 };
	uint64_t seed = 5;
	for (int round = 0; round < 5000; round++) {
		uint8_t message[RW_JOB_CAPACITY_MIN] = WITH_EDNS ASK("\1") OPT "\0\144\0\0";
		uint16_t additional = round % 4 != 0, options = round % 2 * OPTION_SIZE;
		rw_write16(message + RW_FLAGS_AT, test_random(&seed) & ~RW_FLAG_OPCODE);
		rw_write16(message + RW_ARCOUNT_AT, additional);
		rw_write16(message + OPT_AT - 4, test_random_below(&seed, 300));
		rw_write16(message + OPT_AT + 3, test_random_below(&seed, 2000));
		rw_write32(message + OPT_AT + 5, test_random(&seed) & 0xff01ffff);
		rw_write16(message + OPT_AT + 9, options);
		size_t size = OPT_AT + additional * (RW_OPT_SIZE + options);
		rw_query_t plain, general;
		uint8_t qname[RW_QNAME_ROOM];
		const rw_denial_t *denial =
			rw_query_parse(&plain, qname, message, size, RW_TRANSPORT_UDP);

		rw_write16(message + RW_ARCOUNT_AT, additional + 1);
		memcpy(message + size, RECORD, sizeof(RECORD));
		size += sizeof(RECORD) - 1;
		assert_ptr_equal(rw_query_parse(&general, qname, message, size, RW_TRANSPORT_UDP),
				 denial);
		assert_memory_equal(&plain, &general, sizeof(plain));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_shape_gets_its_rcode),
		cmocka_unit_test(the_offered_size_is_clamped),
		cmocka_unit_test(vectors_lower_as_bytes_do),
		cmocka_unit_test(the_short_path_reads_as_the_general_one),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
