#include "unit.h"

#include "rootward/anchor_text.h"

#define YEAR_2018 1514764800
#define YEAR_2026 1767225600
#define ENTRY(times, tag)                                                                          \
	"<KeyDigest " times "><KeyTag>" tag "</KeyTag><Algorithm>8</Algorithm>"                    \
	"<DigestType>99</DigestType><Digest>\n ABCD\n</Digest></KeyDigest>\n"
#define XML(entries) "<TrustAnchor><Zone>.</Zone>\n" entries "</TrustAnchor>"

/* Returns how many anchors there are, or 0 after a failure. */
static size_t count(const char *text, int64_t wall, rw_error_t *error)
{
	rw_arena_t arena = rw_arena_make(1 << 20);
	rw_records_t list = {0};
	bool parsed = rw_anchors_parse(&list, &arena, text, strlen(text), wall, error);
	rw_arena_clear(&arena);
	return parsed ? list.count : 0;
}

static void xml_entries_count_within_their_times(void **state)
{
	(void)state;
	const char *text = XML(ENTRY("validFrom='2017-02-02T00:00:00Z'", "1")
				       ENTRY("validFrom='2010-07-15T00:00:00+00:00' "
					     "validUntil='2018-01-01T01:00:01+01:00'",
					     "2"));
	rw_error_t error;
	assert_int_equal(count(text, YEAR_2018, &error), 2);
	assert_int_equal(count(text, YEAR_2018 + 1, &error), 1);
	assert_int_equal(count(text, 0, &error), 0);
}

static void only_trusted_keys_are_taken_from_zone_text(void **state)
{
	(void)state;
	rw_error_t error;
	assert_int_equal(count("; autotrust trust anchor file\n"
			       ". DNSKEY 257 3 8 AQAB ;;state=1 [ ADDPEND ]\n"
			       ". DNSKEY 257 3 8 AQAC ;;state=2 [  VALID  ]\n"
			       ". DNSKEY 257 3 8 AQAD ;;state=3 [ MISSING ]\n"
			       ". DNSKEY 385 3 8 AQAE\n"
			       ". DNSKEY 257 3 8 AQAC\n"
			       ". NS a.\n",
			       0, &error),
			 2);
}

static void faults_are_named(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{". NS a.", "there is no DS record"},
		{"\n. DS 1 8 2 xy", "line 2"},
		{"<html/>", "expected a TrustAnchor"},
		{"<!DOCTYPE a [<!ENTITY b 'c'>]><TrustAnchor/>", "DOCTYPE"},
		{"<TrustAnchor>", "line 1"},
		{XML("<KeyDigest/>"), "line 2: the KeyDigest has no KeyTag"},
		{XML(ENTRY("validFrom='soon'", "1")), "line 2: expected a time"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_error_t error;
		assert_int_equal(count(cases[i][0], YEAR_2026, &error), 0);
		assert_non_null(strstr(error.text, cases[i][1]));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(xml_entries_count_within_their_times),
		cmocka_unit_test(only_trusted_keys_are_taken_from_zone_text),
		cmocka_unit_test(faults_are_named),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
