#include "unit.h"

#include <stdio.h>

#include "rootward/answer.h"
#include "rootward/tables.h"

#define ZEROS "0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa"
#define LABEL "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa."

typedef struct question {
	const char *name;
	uint16_t type;
	const char *expected;
} question_t;

static void describe(const uint8_t *packed, const uint8_t *qname, uint16_t qtype, char text[64])
{
	uint8_t wire[RW_MESSAGE_MAX];
	rw_message_t message;
	size_t size = rw_packed_to_message(packed, qname, qtype, 0, wire);
	assert_null(rw_message_parse(&message, wire, size));
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &message);
	assert_true(rw_cursor_next(&cursor));
	assert_true(rw_name_within(qname, cursor.record.owner));
	const char *verdict = cursor.section == RW_ANSWER ? "data" : "nodata";
	snprintf(text, 64, "%s %s", message.rcode == RW_RCODE_NXDOMAIN ? "nxdomain" : verdict,
		 RW_TYPE_TEXT(cursor.record.type));
	assert_false(rw_cursor_next(&cursor));
}

static void check(bool enabled, const rw_zone_t *zones, size_t zone_count,
		  const question_t *questions, size_t count)
{
	rw_tables_t tables = {
		.policy = rw_policy_new(&(rw_policy_setup_t){.special_use_names = enabled}),
		.zones = rw_zones_new(zones, zone_count),
	};
	for (const question_t *question = questions; question < questions + count; question++) {
		uint8_t qname[RW_NAME_MAX], packed[RW_SPECIAL_PACKED_MAX];
		char text[64] = "resolved";
		assert_true(rw_name_parse(qname, question->name));
		if (rw_tables_special_answer(&tables, qname, question->type, packed) > 0) {
			describe(packed, qname, question->type, text);
		}
		if (strcmp(text, question->expected) != 0) {
			fail_msg("%s: %s, not %s", question->name, text, question->expected);
		}
	}
	rw_policy_free(tables.policy);
	rw_zones_free(tables.zones);
}

static void answers_as_the_standards_say(void **state)
{
	(void)state;
	static const question_t questions[] = {
		{"localhost", RW_TYPE_A, "data A"},
		{"localhost", RW_TYPE_ANY, "data A"},
		{LABEL LABEL LABEL LABEL "localhost", RW_TYPE_AAAA, "data AAAA"},
		{"a.localhost", RW_TYPE_MX, "nodata SOA"},
		{"1.0.0.127.in-addr.arpa", RW_TYPE_PTR, "data PTR"},
		{"0.0.127.in-addr.arpa", RW_TYPE_PTR, "nodata SOA"},
		{"2.0.0.127.in-addr.arpa", RW_TYPE_PTR, "nxdomain SOA"},
		{"1." ZEROS, RW_TYPE_PTR, "data PTR"},
		{"0." ZEROS, RW_TYPE_PTR, "nodata SOA"},
		{"2." ZEROS, RW_TYPE_PTR, "resolved"},
		{LABEL LABEL "1." ZEROS, RW_TYPE_PTR, "nxdomain SOA"},
		{"invalid", RW_TYPE_A, "nxdomain SOA"},
		{"a.test", RW_TYPE_A, "nxdomain SOA"},
		{"a.onion", RW_TYPE_A, "nxdomain SOA"},
		{"a.local", RW_TYPE_A, "nxdomain SOA"},
		{"_dns.resolver.arpa", RW_TYPE_SVCB, "nodata SOA"},
		{"home.arpa", RW_TYPE_NS, "data NS"},
		{"home.arpa", RW_TYPE_DS, "resolved"},
		{"a.home.arpa", RW_TYPE_DS, "nxdomain SOA"},
		{"10.in-addr.arpa", RW_TYPE_SOA, "data SOA"},
		{"10.in-addr.arpa", RW_TYPE_A, "nodata SOA"},
		{"1.1.15.172.in-addr.arpa", RW_TYPE_PTR, "resolved"},
		{"1.1.31.172.in-addr.arpa", RW_TYPE_PTR, "nxdomain SOA"},
		{"1.1.32.172.in-addr.arpa", RW_TYPE_PTR, "resolved"},
		{"1.1.127.100.in-addr.arpa", RW_TYPE_PTR, "nxdomain SOA"},
		{"1.1.128.100.in-addr.arpa", RW_TYPE_PTR, "resolved"},
		{"example.com", RW_TYPE_A, "resolved"},
		{"localhost.example", RW_TYPE_A, "resolved"},
		{".", RW_TYPE_NS, "resolved"},
	};
	check(true, NULL, 0, questions, RW_COUNT_OF(questions));
}

static void gives_way_to_the_operator(void **state)
{
	(void)state;
	const rw_zone_t zones[] = {{.name = RW_NAME_ROOT},
				   {.name = (const uint8_t *)"\3lab\4test"}};
	static const question_t questions[] = {
		{"a.lab.test", RW_TYPE_A, "resolved"},
		{"a.test", RW_TYPE_A, "nxdomain SOA"},
	};
	check(true, zones, RW_COUNT_OF(zones), questions, RW_COUNT_OF(questions));
	check(false, NULL, 0, &(question_t){"localhost", RW_TYPE_A, "resolved"}, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(answers_as_the_standards_say),
		cmocka_unit_test(gives_way_to_the_operator),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
