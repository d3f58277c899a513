#include <stdio.h>
#include <stdlib.h>

#include "rootward/text.h"
#include "unit.h"

static bool print_record(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	if (entry->record.type == RW_TYPE_HINFO) {
		return rw_fail(error, "not wanted");
	}
	char *line = rw_record_format(&entry->record);
	for (char *tab = strchr(line, '\t'); tab != NULL; tab = strchr(tab, '\t')) {
		*tab = ' ';
	}
	fprintf(context, "%u/%u %s\n", entry->line, entry->rclass, line);
	free(line);
	return true;
}

/* Gives "LINE/CLASS RECORD" for each record, or the error alone. */
static char *read_text(const char *text, size_t size)
{
	char *result = NULL;
	size_t result_size = 0;
	FILE *out = open_memstream(&result, &result_size);
	rw_text_setup_t setup = {(const uint8_t *)"\4test", 7, print_record, out};
	rw_error_t error;
	bool sound = rw_text_read(text, size, &setup, &error);
	fclose(out);
	if (sound) {
		return result;
	}
	free(result);
	return strdup(error.text);
}

static void test_forms(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"", ""},
		{"\xef\xbb\xbf; c\r\n\r\nA A 192.0.2.1", "3/1 a.test. 7 IN A 192.0.2.1\n"},
		{"@ 1h30m in ns Ns\r\tIN 5 NS @\r",
		 "1/1 test. 5400 IN NS Ns.test.\n2/1 test. 5 IN NS test.\n"},
		{"a 9 NS .\n\nb NS .", "1/1 a.test. 9 IN NS .\n3/1 b.test. 9 IN NS .\n"},
		{"$TTL 1d\na 9 NS .\nb NS .", "2/1 a.test. 9 IN NS .\n3/1 b.test. 86400 IN NS .\n"},
		{"$ORIGIN Sub\n$origin x\n@ CNAME y", "3/1 x.sub.test. 7 IN CNAME y.x.Sub.test.\n"},
		{". SOA a. b. ( 1 ; serial (\n 2m 3\n4 5)\n. NS .",
		 "1/1 . 7 IN SOA a. b. 1 120 3 4 5\n4/1 . 7 IN NS .\n"},
		{". TXT \"a;b (c\" d\\;e \"\\\"\" \"\"",
		 "1/1 . 7 IN TXT \"a;b (c\" \"d;e\" \"\\\"\" \"\"\n"},
		{". NS a\\.b\\065\\.", "1/1 . 7 IN NS a\\.bA\\..test.\n"},
		{". CLASS3 TYPE1 \\# 4 c0 000201", "1/3 . 7 IN A 192.0.2.1\n"},
		{". TYPE65280 \\# 0\n. TYPE65280 \\# 1 Ab",
		 "1/1 . 7 IN TYPE65280 \\# 0\n2/1 . 7 IN TYPE65280 \\# 1 ab\n"},
		{". DS 1 RSASHA256 2 A B cd", "1/1 . 7 IN DS 1 8 2 abcd\n"},
		{". DNSKEY 257 3 8 AQ IDB A= =", "1/1 . 7 IN DNSKEY 257 3 8 AQIDBA==\n"},
		{". NSEC A. TYPE1234 NS a", "1/1 . 7 IN NSEC A. A NS TYPE1234\n"},
		{". KX 1 mail", "1/1 . 7 IN KX 1 mail.test.\n"},
		{". HTTPS 1 . alpn=\"h2,h3\"", "1/1 . 7 IN HTTPS 1 . alpn=h2,h3\n"},
		{"key. 0 ANY TSIG hmac-sha256. 1 300 0 1 NOERROR 0\n. NS .", "2/1 . 7 IN NS .\n"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		char *result = read_text(cases[i][0], strlen(cases[i][0]));
		assert_string_equal(result, cases[i][1]);
		free(result);
	}
}

#define LABEL "abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqrstuvwxyz0123456789a"

static void test_faults(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"\n\na A 192.0.2", "line 3: A record: expected an IPv4 address, found '192.0.2'"},
		{"\na HINFO a b", "line 2: not wanted"},
		{"$INCLUDE other", "'$INCLUDE' is not supported"},
		{"$TTL", "exactly one value"},
		{" A 192.0.2.1", "no owner name"},
		{"a 5x A 192.0.2.1", "expected a TTL"},
		{"a IN", "ends before its type"},
		{"a WAT 1", "unknown record type 'WAT'"},
		{"a TYPE65537 192.0.2.1", "unknown record type"},
		{"a OPT \\# 0", "not a type of data"},
		{"a TYPE65280 1", "must be written as \\#"},
		{"a A \\# 3 000000", "does not have the form"},
		{"a NS \\# 2 c000", "does not have the form"},
		{"a A \\# 4 00", "announces 4 bytes, but 1 follow"},
		{"a A 192.0.2.1 b", "'b' follows the last field"},
		{"a MX 1", "field 2 of the data is missing"},
		{"a MX 65536 b", "a number up to 65535"},
		{"a TLSA 256 1 1 00", "a number up to 255"},
		{"a KX 1", "KX record: "},
		{"a KX 1 b c", "KX record: "},
		{"a TXT", "TXT record: "},
		{"a DS 1 8 2 abc", "odd"},
		{"a DNSKEY 257 3 8 AQI", "cut short"},
		{"a DNSKEY 257 3 8 AQ==AQ==", "expected base64"},
		{"a RRSIG A 8 1 1 20250230000000 1 1 . AQID", "expected a date"},
		{"a NS (\nb", "line 1: a '(' is never closed"},
		{"a NS b )", "has no '('"},
		{"a TXT \"b\nc\"", "quote is not closed"},
		{"a TXT b\\", "backslash"},
		{"a..b NS .", "empty label"},
		{"a\\256 NS .", "escape"},
		{"b\xfc NS .", "xn--"},
		{LABEL "a NS .", "over 63 bytes"},
		{LABEL "." LABEL "." LABEL "." LABEL ". NS .", "longer than 255"},
		{"\xff\xfe;", "UTF-16"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		char *result = read_text(cases[i][0], strlen(cases[i][0]));
		if (strncmp(result, "line ", 5) != 0 || strstr(result, cases[i][1]) == NULL) {
			fail_msg("for: %s\nexpected: %s\nbut got: %s", cases[i][0], cases[i][1],
				 result);
		}
		free(result);
	}
}

static void assert_long_record(size_t digits, const char *message)
{
	static const char start[] = ". DS 1 8 2 ";
	char *text = test_malloc(sizeof(start) + digits);
	memset(stpcpy(text, start), 'a', digits);
	char *result = read_text(text, strlen(start) + digits);
	assert_non_null(strstr(result, message));
	free(result);
	test_free(text);
}

static void test_long_records(void **state)
{
	(void)state;
	assert_long_record(2 * (UINT16_MAX - 4), "IN DS 1 8 2 aaaa");
	assert_long_record(2 * (UINT16_MAX - 3), "longer than 65535 bytes");
	assert_long_record(1000000, "too long");
}

static bool check_record(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	(void)context;
	(void)error;
	const rw_record_t *record = &entry->record;
	assert_int_not_equal(rw_name_check(record->owner, RW_NAME_MAX), 0);
	assert_true(rw_rdata_check(record->type, record->rdata, record->size));
	return true;
}

static void test_damage_gives_sound_records_or_a_line(void **state)
{
	(void)state;
	static const char zone[] = "$ORIGIN a.\n@ 1h IN SOA b c ( 1 2 3 4 5 )\n NSEC \\065 A NS\n"
				   "d RRSIG A 8 1 1 20250101000000 1 1 . AQID\n TXT \"e f\" ; g\n"
				   "h NS \\# 3 016100\n NAPTR 1 2 \"\" \"\" \"\" i\n";
	static const char syntax[] = "()\";\\\n\r .@$#09a\xff";
	rw_text_setup_t setup = {.on_record = check_record};
	uint64_t seed = 1;
	for (unsigned round = 0; round < 2000; round++) {
		size_t size = 1 + test_random_below(&seed, sizeof(zone) - 1);
		char *text = malloc(size); /* exact, so that a sanitiser sees a read past the end */
		assert_non_null(text);
		memcpy(text, zone, size);
		text[test_random_below(&seed, size)] =
			syntax[test_random_below(&seed, sizeof(syntax))];
		rw_error_t error;
		assert_true(rw_text_read(text, size, &setup, &error) ||
			    strncmp(error.text, "line ", 5) == 0);
		free(text);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_forms),
		cmocka_unit_test(test_faults),
		cmocka_unit_test(test_long_records),
		cmocka_unit_test(test_damage_gives_sound_records_or_a_line),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
