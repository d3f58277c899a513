#include "messages.h"

#include "xfr.h"

enum { ID = 0x1234, WIRE_MAX = 2048 };

static rw_xfr_setup_t setup;
static rw_xfr_t xfr;
static rw_error_t error;

static int reset(void **state)
{
	(void)state;
	rw_xfr_clear(&xfr);
	setup = (rw_xfr_setup_t){.limits = {1 << 20, 100}, .has_base = true, .base_serial = 1};
	rw_name_parse(setup.origin, "zone.");
	return 0;
}

/* A digit is the SOA of that serial, a small letter a host, and "X" a host outside the zone. */
static size_t write_reply(uint8_t wire[WIRE_MAX], const char *script)
{
	rw_xfr_write_query(&xfr, false, wire);
	size_t size = RW_HEADER_SIZE + rw_name_size(setup.origin) + RW_QUESTION_FIXED_SIZE;
	rw_write16(wire + RW_FLAGS_AT, RW_FLAG_QR | RW_FLAG_AA);
	rw_write32(wire + RW_ANCOUNT_AT, strlen(script) << 16);
	for (const char *at = script; *at != '\0'; at++) {
		char text[64];
		sprintf(text,
			*at == 'X'   ? "%c.other. A 192.0.2.1"
			: *at <= '9' ? "zone. SOA a. b. %c 2 3 4 5"
				     : "%c.zone. A 192.0.2.1",
			*at);
		test_section_t section = {.count = 0};
		test_section_add(&section, text);
		const rw_record_t *record = &section.records[0];
		size_t record_size = record->rdata + record->size - record->owner;
		memcpy(wire + size, record->owner, record_size);
		size += record_size;
		test_section_clear(&section);
	}
	return size;
}

static rw_xfr_state_t play(uint16_t qtype, const char *script, size_t per_message)
{
	rw_xfr_begin(&xfr, &setup, qtype, ID);
	do {
		char part[32];
		uint8_t wire[WIRE_MAX];
		script += sprintf(part, "%.*s", (int)per_message, script);
		rw_xfr_read(&xfr, wire, write_reply(wire, part), &error);
	} while (*script != '\0' && !rw_xfr_is_over(&xfr));
	return xfr.state;
}

static void test_the_query(void **state)
{
	(void)state;
	uint8_t wire[RW_XFR_QUERY_MAX];
	rw_xfr_begin(&xfr, &setup, RW_TYPE_IXFR, ID);
	ldns_pkt *query = test_read(wire, rw_xfr_write_query(&xfr, true, wire));
	const ldns_rr *soa = ldns_rr_list_rr(ldns_pkt_authority(query), 0);
	assert_int_equal(ldns_rdf2native_int32(ldns_rr_rdf(soa, 2)), setup.base_serial);
	assert_memory_equal(ldns_rdf_data(ldns_pkt_edns_data(query)), "\0\x09\0\0", 4);
	ldns_pkt_free(query);
}

static void test_ends_do_not_depend_on_message_bounds(void **state)
{
	(void)state;
	static const struct {
		uint16_t qtype;
		rw_xfr_state_t end;
		const char *script;
		size_t count; /* of the zone's records, or of changes */
	} cases[] = {
		{RW_TYPE_SOA, RW_XFR_NEWER, "2", 0},
		{RW_TYPE_SOA, RW_XFR_FAILED, "", 0},
		{RW_TYPE_AXFR, RW_XFR_GOT_ZONE, "2abXa2", 3},
		{RW_TYPE_AXFR, RW_XFR_IN_ZONE, "2ab", 0},
		{RW_TYPE_AXFR, RW_XFR_FAILED, "a22", 0},
		{RW_TYPE_AXFR, RW_XFR_FAILED, "X22", 0},
		{RW_TYPE_AXFR, RW_XFR_FAILED, "2a3", 0},
		{RW_TYPE_IXFR, RW_XFR_NOT_NEWER, "1", 0},
		{RW_TYPE_IXFR, RW_XFR_NOT_NEWER, "0a0", 0},
		{RW_TYPE_IXFR, RW_XFR_GOT_ZONE, "3ab3", 3},
		{RW_TYPE_IXFR, RW_XFR_GOT_ZONE, "33", 1},
		{RW_TYPE_IXFR, RW_XFR_GOT_CHANGES, "31a3bX3", 4},
		{RW_TYPE_IXFR, RW_XFR_GOT_CHANGES, "31a2b23c3", 7},
		{RW_TYPE_IXFR, RW_XFR_IN_ADDITIONS, "31a3b", 0},
		{RW_TYPE_IXFR, RW_XFR_FAILED, "32a3b3", 0},
		{RW_TYPE_IXFR, RW_XFR_FAILED, "41a2b34c4", 0},
		{RW_TYPE_IXFR, RW_XFR_FAILED, "31a2b3", 0},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		for (size_t per_message = 1; per_message < 10; per_message++) {
			assert_int_equal(play(cases[i].qtype, cases[i].script, per_message),
					 cases[i].end);
			if (xfr.state == RW_XFR_GOT_ZONE) {
				assert_int_equal(rw_zonedata_records(xfr.zone)->count,
						 cases[i].count);
			} else if (xfr.state == RW_XFR_GOT_CHANGES) {
				assert_int_equal(xfr.change_count, cases[i].count);
			}
		}
	}
	assert_int_equal(play(RW_TYPE_AXFR, "2a2b", 4), RW_XFR_FAILED);
}

static void test_changes_keep_their_direction(void **state)
{
	(void)state;
	play(RW_TYPE_IXFR, "31a2b23c3", 9);
	for (size_t i = 0; i < xfr.change_count; i++) {
		assert_int_equal(xfr.changes[i].is_removal, "--++-++"[i] == '-');
	}
	assert_int_equal(xfr.change_count, 7);
}

static void test_serials_wrap(void **state)
{
	(void)state;
	setup.has_serial = true;
	setup.serial = UINT32_MAX;
	assert_int_equal(play(RW_TYPE_SOA, "2", 1), RW_XFR_NEWER);
	setup.serial = 3;
	assert_int_equal(play(RW_TYPE_AXFR, "2a2", 3), RW_XFR_NOT_NEWER);
}

static void test_limits(void **state)
{
	(void)state;
	setup.limits.records = 4;
	assert_int_equal(play(RW_TYPE_AXFR, "2XXXX2", 1), RW_XFR_TOO_LARGE);
	setup.limits = (rw_zonedata_limits_t){1000, 100};
	assert_int_equal(play(RW_TYPE_AXFR, "2XXXXXXXXXXXXXXXXXXXXXXXXXXXXXX2", 1),
			 RW_XFR_TOO_LARGE);
}

static void test_foreign_messages(void **state)
{
	(void)state;
	static const struct {
		size_t at;
		uint8_t flip;
		const char *cause;
	} cases[] = {
		{0, 1, "not a reply"},	     {2, 0x80, "not a reply"}, {2, 0x02, "truncated"},
		{3, 5, "REFUSED"},	     {7, 4, "malformed"},      {13, 1, "another question"},
		{19, 1, "another question"}, {31, 2, "class"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		uint8_t wire[WIRE_MAX];
		rw_xfr_begin(&xfr, &setup, RW_TYPE_AXFR, ID);
		size_t size = write_reply(wire, "2a2");
		wire[cases[i].at] ^= cases[i].flip;
		assert_false(rw_xfr_read(&xfr, wire, size, &error));
		assert_non_null(strstr(error.text, cases[i].cause));
	}
}

static void test_damaged_messages(void **state)
{
	(void)state;
	uint64_t seed = 1;
	uint8_t sound[WIRE_MAX];
	rw_xfr_begin(&xfr, &setup, RW_TYPE_IXFR, ID);
	for (unsigned round = 0; round < 5000; round++) {
		size_t size = write_reply(sound, round % 2 == 0 ? "31a2b23c3" : "3abXc3");
		size = test_mutate(&seed, sound, size);
		uint8_t *wire = test_exact_copy(sound, size);
		rw_xfr_begin(&xfr, &setup, RW_TYPE_IXFR, ID);
		bool is_sound = rw_xfr_read(&xfr, wire, size, &error);
		free(wire);
		assert_int_equal(is_sound, xfr.state < RW_XFR_FAILED);
		if (xfr.state == RW_XFR_GOT_ZONE) {
			assert_int_equal(rw_zonedata_soa(xfr.zone)->serial, xfr.soa.serial);
		}
		for (size_t i = 0; i < xfr.change_count; i++) {
			assert_true(rw_name_within(xfr.changes[i].record.owner, setup.origin));
		}
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, reset, reset)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_the_query),
		TEST(test_ends_do_not_depend_on_message_bounds),
		TEST(test_changes_keep_their_direction),
		TEST(test_serials_wrap),
		TEST(test_limits),
		TEST(test_foreign_messages),
		TEST(test_damaged_messages),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
