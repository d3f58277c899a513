#include "messages.h"

/* A response about "Ex. A", whose records start at offset 20. */
#define START(answers, additionals)                                                                \
	"\22\64\204\0\0\1\0" answers "\0\0\0" additionals "\2Ex\0\0\1\0\1"
#define QNAME "\300\14"
#define FIXED(type, size) "\0" type "\0\1\0\0\0\74\0" size
#define ADDRESS FIXED("\1", "\4") "\300\0\2\1"
#define OPT(size) "\0\0\51\4\320\1\0\0\0\0" size
#define TWENTY "01234567890123456789"
#define EIGHTEEN "ABCDEFGHIJKLMNOPQR"

static const struct {
	const uint8_t *wire;
	size_t size;
	const char *fault;
} faults[] = {
	{TEST_BYTES("\0\0\0\0\0\0\0\0\0\0\0"), "shorter than a header"},
	{TEST_BYTES("\0\0\0\0\0\2\0\0\0\0\0\0"), "more than one question"},
	{TEST_BYTES("\0\0\0\0\0\1\0\0\0\0\0\0\300\4\0\1\0\1"), "bad question"},
	{TEST_BYTES("\0\0\0\0\0\1\0\0\0\0\0\0\0\0\1\0"), "bad question"},
	{TEST_BYTES(START("\2", "\0") QNAME ADDRESS), "fewer records than the header counts"},
	{TEST_BYTES(START("\1", "\0") "\300\24" ADDRESS), "bad owner name"},
	{TEST_BYTES(START("\1", "\0") "\1a\300\24" ADDRESS), "bad owner name"},
	{TEST_BYTES(START("\1", "\0") "\300\26" ADDRESS), "bad owner name"},
	{TEST_BYTES(START("\1", "\0") "\300\4" ADDRESS), "bad owner name"},
	{TEST_BYTES(START("\1", "\0") "\100\14" ADDRESS), "bad owner name"},
	{TEST_BYTES(START("\1", "\0") QNAME FIXED("\1", "\4") "abc"), "record runs past the end"},
	{TEST_BYTES(START("\1", "\0") QNAME FIXED("\1", "\3") "abc"),
	 "RDATA does not fit its type"},
	{TEST_BYTES(START("\1", "\0") QNAME FIXED("\2", "\0")), "RDATA does not fit its type"},
	{TEST_BYTES(START("\1", "\0") QNAME FIXED("\2", "\1") QNAME),
	 "RDATA does not fit its type"},
	{TEST_BYTES(START("\1", "\0") QNAME FIXED("\2", "\3") QNAME "x"),
	 "RDATA does not fit its type"},
	{TEST_BYTES(START("\0", "\2") OPT("\0") OPT("\0")), "more than one OPT record"},
	{TEST_BYTES(START("\1", "\0") OPT("\0")), "misplaced OPT record"},
	{TEST_BYTES(START("\0", "\1") "\1a" OPT("\0")), "misplaced OPT record"},
	{TEST_BYTES(START("\0", "\1") OPT("\5") "\0\12\0\2x"), "EDNS option runs past its record"},
};

/* RDATA around its names: as many pointers to the question as `names` says. */
static const struct {
	const char *before;
	const char *after;
	uint16_t type;
	int names;
} layouts[] = {
	{"", "", RW_TYPE_NS, 1},
	{"", "", RW_TYPE_MD, 1},
	{"", "", RW_TYPE_MF, 1},
	{"", "", RW_TYPE_CNAME, 1},
	{"", TWENTY, RW_TYPE_SOA, 2},
	{"", "", RW_TYPE_MB, 1},
	{"", "", RW_TYPE_MG, 1},
	{"", "", RW_TYPE_MR, 1},
	{"", "", RW_TYPE_PTR, 1},
	{"", "", RW_TYPE_MINFO, 2},
	{"AB", "", RW_TYPE_MX, 1},
	{"", "", RW_TYPE_RP, 2},
	{"AB", "", RW_TYPE_AFSDB, 1},
	{"AB", "", RW_TYPE_RT, 1},
	{EIGHTEEN, "SIG", RW_TYPE_SIG, 1},
	{"AB", "", RW_TYPE_PX, 2},
	{"", "MAP", RW_TYPE_NXT, 1},
	{"ABCDEF", "", RW_TYPE_SRV, 1},
	{"ABCD\1U\1V\2WX", "", RW_TYPE_NAPTR, 1},
	{"AB", "", RW_TYPE_KX, 1},
	{"\160AB", "", RW_TYPE_A6, 1},
	{"", "", RW_TYPE_DNAME, 1},
	{EIGHTEEN, "SIG", RW_TYPE_RRSIG, 1},
	{"", "MAP", RW_TYPE_NSEC, 1},
};

static size_t append(uint8_t *to, size_t at, const uint8_t *bytes, size_t size)
{
	memcpy(to + at, bytes, size);
	return at + size;
}

static size_t write_rdata(uint8_t *to, size_t layout, const uint8_t *name, size_t name_size)
{
	const char *before = layouts[layout].before, *after = layouts[layout].after;
	size_t size = append(to, 0, (const uint8_t *)before, strlen(before));
	for (int i = 0; i < layouts[layout].names; i++) {
		size = append(to, size, name, name_size);
	}
	return append(to, size, (const uint8_t *)after, strlen(after));
}

static size_t write_every_layout(uint8_t *wire)
{
	size_t size = append(wire, 0, TEST_BYTES(START("\0", "\1")));
	rw_write16(wire + RW_ANCOUNT_AT, RW_COUNT_OF(layouts));
	for (size_t i = 0; i < RW_COUNT_OF(layouts); i++) {
		size = append(wire, size, TEST_BYTES(QNAME FIXED("\0", "\0")));
		size_t rdata_size = write_rdata(wire + size, i, TEST_BYTES("\1N" QNAME));
		rw_write16(wire + size - RW_RECORD_FIXED_SIZE, layouts[i].type);
		rw_write16(wire + size - 2, (uint16_t)rdata_size);
		size += rdata_size;
	}
	return append(wire, size, TEST_BYTES(OPT("\12") "\0\14\0\0\0\12\0\2hi"));
}

static void each_fault_is_named(void **state)
{
	(void)state;
	for (size_t i = 0; i < RW_COUNT_OF(faults); i++) {
		rw_message_t message;
		uint8_t *wire = test_exact_copy(faults[i].wire, faults[i].size);
		const char *fault = rw_message_parse(&message, wire, faults[i].size);
		assert_string_equal(fault != NULL ? fault : "none", faults[i].fault);
		free(wire);
	}
}

static void header_and_edns_are_read(void **state)
{
	(void)state;
	uint8_t wire[1024];
	rw_message_t message;
	uint16_t size = 0;
	assert_null(rw_message_parse(&message, wire, write_every_layout(wire)));
	assert_int_equal(message.id, 0x1234);
	assert_int_equal(message.rcode, RW_RCODE_BADVERS);
	assert_memory_equal(message.qname, "\2ex", 4);
	assert_memory_equal(rw_message_option(&message, RW_OPTION_COOKIE, &size), "hi", 2);
	assert_int_equal(size, 2);
	assert_null(rw_message_option(&message, RW_OPTION_EDE, &size));
}

static void names_in_rdata_are_expanded_and_canonicalised(void **state)
{
	(void)state;
	uint8_t wire[1024], expected[64], rdata[64];
	rw_message_t message;
	rw_cursor_t cursor;
	assert_null(rw_message_parse(&message, wire, write_every_layout(wire)));
	rw_cursor_init(&cursor, &message);
	for (size_t i = 0; i < RW_COUNT_OF(layouts); i++) {
		size_t size = write_rdata(expected, i, TEST_BYTES("\1N\2Ex\0"));
		assert_true(rw_cursor_next(&cursor));
		assert_memory_equal(cursor.record.owner, "\2ex", 4);
		assert_int_equal(cursor.record.size, size);
		assert_memory_equal(cursor.record.rdata, expected, size);
		memcpy(rdata, expected, size);
		rw_rdata_canonicalise(layouts[i].type, rdata, size);
		if (layouts[i].type != RW_TYPE_NSEC) {
			write_rdata(expected, i, TEST_BYTES("\1n\2ex\0"));
		}
		assert_memory_equal(rdata, expected, size);
	}
	assert_false(rw_cursor_next(&cursor));
}

static void odd_but_harmless_messages_pass(void **state)
{
	(void)state;
	rw_message_t message;
	rw_cursor_t cursor;
	assert_null(rw_message_parse(&message, TEST_BYTES(START("\1", "\1") QNAME
							  "\377\0\0\1\200\0\0\1\0\2" QNAME QNAME
							  "\0\1\0\3\0\0\0\0\0\1x"
							  "trailing")));
	rw_cursor_init(&cursor, &message);
	assert_true(rw_cursor_next(&cursor));
	assert_int_equal(cursor.record.ttl, 0);
	assert_memory_equal(cursor.record.rdata, QNAME, 2);
	assert_true(rw_cursor_next(&cursor));
	assert_int_equal(cursor.section, RW_ADDITIONAL);
	assert_int_equal(cursor.rclass, RW_CLASS_CH);

	uint8_t cut[] = START("\2", "\0") QNAME ADDRESS QNAME;
	rw_write16(cut + RW_FLAGS_AT, RW_FLAG_QR | RW_FLAG_TC);
	assert_null(rw_message_parse(&message, cut, sizeof(cut)));
	rw_cursor_init(&cursor, &message);
	assert_false(rw_cursor_next(&cursor));
}

static void assert_records_are_sound(const rw_message_t *message)
{
	rw_cursor_t cursor;
	int left = message->counts[0] + message->counts[1] + message->counts[2];
	for (rw_cursor_init(&cursor, message); rw_cursor_next(&cursor); left--) {
		const rw_record_t *record = &cursor.record;
		assert_int_not_equal(rw_name_check(record->owner, RW_NAME_MAX), 0);
		assert_true(cursor.rclass != RW_CLASS_IN ||
			    rw_rdata_check(record->type, record->rdata, record->size));
	}
	assert_true(left == message->has_edns || (message->flags & RW_FLAG_TC) != 0);
}

static void mutated_messages_are_refused_or_sound(void **state)
{
	(void)state;
	enum { ROUNDS = 30000 };
	uint64_t seed = 2;
	int accepted = 0;
	for (int round = 0; round < ROUNDS; round++) {
		uint8_t whole[1024];
		size_t size = test_mutate(&seed, whole, write_every_layout(whole));
		uint8_t *wire = test_exact_copy(whole, size);
		rw_message_t message;
		if (rw_message_parse(&message, wire, size) == NULL) {
			assert_records_are_sound(&message);
			accepted++;
		}
		free(wire);
	}
	assert_in_range(accepted, ROUNDS / 20, ROUNDS - ROUNDS / 20);
}

static void mnemonics_agree_with_ldns(void **state)
{
	(void)state;
	for (uint16_t type = 1; type < 300; type++) {
		assert_int_equal(ldns_get_rr_type_by_name(RW_TYPE_TEXT(type)), type);
	}
	assert_string_equal(RW_TYPE_TEXT(RW_TYPE_AAAA), "AAAA");
	assert_string_equal(rw_rcode_text(RW_RCODE_BADVERS), "BADVERS");
	assert_string_equal(rw_rcode_text(12), "other");
	assert_string_equal(rw_rcode_text(4095), "other");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_fault_is_named),
		cmocka_unit_test(header_and_edns_are_read),
		cmocka_unit_test(names_in_rdata_are_expanded_and_canonicalised),
		cmocka_unit_test(odd_but_harmless_messages_pass),
		cmocka_unit_test(mutated_messages_are_refused_or_sound),
		cmocka_unit_test(mnemonics_agree_with_ldns),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
