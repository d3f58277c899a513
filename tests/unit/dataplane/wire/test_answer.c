#include "messages.h"

static uint8_t packed[RW_PACKED_MAX];
static uint8_t wire[RW_MESSAGE_MAX];
static test_section_t answers, authorities;

static int clear(void **state)
{
	(void)state;
	test_section_clear(&answers);
	test_section_clear(&authorities);
	return 0;
}

static rw_answer_t answer_to(const uint8_t *qname, uint16_t qtype)
{
	return (rw_answer_t){
		.qname = qname,
		.qtype = qtype,
		.answer = answers.records,
		.answer_count = answers.count,
		.authority = authorities.records,
		.authority_count = authorities.count,
	};
}

static void one_address_is_small(void **state)
{
	(void)state;
	test_section_add(&answers, "www.example. 60 A 192.0.2.1");
	rw_answer_t answer = answer_to(TEST_NAME("www.example"), RW_TYPE_A);
	assert_int_equal(rw_answer_pack(&answer, packed, sizeof(packed)), 27);
	assert_false(rw_packed_reason(packed, &answer.ede, (char[RW_REASON_MAX + 1]){0}));
}

static void only_the_classic_types_are_compressed(void **state)
{
	(void)state;
	test_section_add(&answers, "example. 60 MX 1 example.");
	test_section_add(&answers, "example. 60 SRV 1 2 3 example.");
	rw_answer_t answer = answer_to(TEST_NAME("example"), RW_TYPE_ANY);
	rw_answer_pack(&answer, packed, sizeof(packed));
	size_t size = rw_packed_to_message(packed, answer.qname, answer.qtype, 0, wire);
	assert_int_equal(size, (12 + 9 + 4) + (12 + 2 + 2) + (12 + 6 + 9));
}

static void status_and_reason_come_back(void **state)
{
	(void)state;
	char long_reason[300], reason[RW_REASON_MAX + 1];
	snprintf(long_reason, sizeof(long_reason), "%0250d", 0);
	test_section_add(&authorities, ". 60 NSEC a. NS");
	rw_answer_t answer = answer_to(RW_NAME_ROOT, RW_TYPE_A);
	answer.rcode = RW_RCODE_NXDOMAIN;
	answer.security = RW_BOGUS;
	answer.ede = RW_EDE_NSEC_MISSING;
	answer.reason = long_reason;
	size_t size = rw_answer_pack(&answer, packed, sizeof(packed));
	uint16_t ede = 0;
	assert_int_equal(rw_packed_rcode(packed), RW_RCODE_NXDOMAIN);
	assert_int_equal(rw_packed_security(packed), RW_BOGUS);
	assert_true(rw_packed_reason(packed, &ede, reason));
	assert_int_equal(ede, RW_EDE_NSEC_MISSING);
	assert_int_equal(strlen(reason), RW_REASON_MAX);
	for (size_t capacity = 1; capacity <= size; capacity++) {
		uint8_t *tight = malloc(capacity);
		assert_int_equal(rw_answer_pack(&answer, tight, capacity),
				 capacity == size ? size : 0);
		free(tight);
	}
}

static void the_largest_answer_leaves_room_for_opt(void **state)
{
	(void)state;
	static const uint8_t zeros[RW_MESSAGE_MAX];
	rw_record_t record = {RW_NAME_ROOT, zeros, 1, 65280,
			      RW_MESSAGE_MAX - 17 - 11 - RW_OPT_SIZE};
	rw_answer_t answer = {.qname = RW_NAME_ROOT, .answer = &record, .answer_count = 1};
	assert_int_not_equal(rw_answer_pack(&answer, packed, sizeof(packed)), 0);
	record.size++;
	assert_int_equal(rw_answer_pack(&answer, packed, sizeof(packed)), 0);
}

static const char *random_name(uint64_t *seed, char text[32])
{
	static const char *const zones[] = {"example.", "a.example.", "b.a.example.", "test."};
	const char *zone = zones[test_random_below(seed, RW_COUNT_OF(zones))];
	uint32_t host = test_random_below(seed, 40);
	snprintf(text, 32, "h%u.%s", host, zone);
	return host < 10 ? zone : text;
}

static void add_random_records(uint64_t *seed, test_section_t *section, uint32_t most)
{
	static const char *const forms[][2] = {
		{"CNAME ", ""},
		{"NS ", ""},
		{"MX 1 ", ""},
		{"SOA a.test. ", " 1 2 3 4 5"},
		{"SRV 1 2 3 ", ""},
		{"NSEC ", " A"},
		{"RRSIG A 8 2 60 2 1 7 ", " AAAA"},
	};
	for (uint32_t left = test_random_below(seed, most + 1); left > 0; left--) {
		char owner[32], target[32], text[512];
		uint32_t form = test_random_below(seed, RW_COUNT_OF(forms) + 1);
		int at = snprintf(text, sizeof(text), "%s ", random_name(seed, owner));
		at += snprintf(text + at, sizeof(text) - at, "%u ",
			       1 + test_random_below(seed, 100));
		if (form == RW_COUNT_OF(forms)) {
			snprintf(text + at, sizeof(text) - at, "TXT %0250d %0200d", 0, 0);
		} else {
			snprintf(text + at, sizeof(text) - at, "%s%s%s", forms[form][0],
				 random_name(seed, target), forms[form][1]);
		}
		test_section_add(section, text);
	}
}

/* The plain records come first and in order, and then, with DO, the others. */
static void assert_section(const ldns_rr_list *got, const test_section_t *section, uint16_t asked,
			   bool dnssec, uint32_t age)
{
	size_t next = 0;
	for (int pass = 0; pass <= dnssec; pass++) {
		for (size_t i = 0; i < section->count; i++) {
			const rw_record_t *record = &section->records[i];
			bool proof = record->type == RW_TYPE_RRSIG || record->type == RW_TYPE_NSEC;
			if ((proof && record->type != asked) == pass) {
				const ldns_rr *rr = ldns_rr_list_rr(got, next++);
				assert_non_null(rr);
				assert_int_equal(ldns_rr_compare(rr, section->rrs[i]), 0);
				assert_int_equal(ldns_rr_ttl(rr), RW_MAX(record->ttl, age) - age);
			}
		}
	}
	assert_int_equal(ldns_rr_list_rr_count(got), next);
}

static void assert_both_forms(const rw_answer_t *answer, const uint8_t *exact, uint32_t age)
{
	size_t size = rw_packed_to_message(exact, answer->qname, answer->qtype, age, wire);
	size_t at = RW_HEADER_SIZE + rw_name_size(answer->qname) + RW_QUESTION_FIXED_SIZE;
	for (int dnssec = 1; dnssec >= 0; dnssec--) {
		rw_message_t message;
		assert_null(rw_message_parse(&message, wire, size));
		ldns_pkt *packet = test_read(wire, size);
		assert_section(ldns_pkt_answer(packet), &answers, answer->qtype, dnssec, age);
		assert_section(ldns_pkt_authority(packet), &authorities, 0, dnssec, age);
		ldns_pkt_free(packet);
		assert_int_equal(rw_packed_write(exact, dnssec, age, wire, at, size - 1), 0);
		memset(wire + at, 0xff, size - at);
		size = rw_packed_write(exact, false, age, wire, at, size);
	}
}

static void random_answers_read_back_in_ldns(void **state)
{
	uint64_t seed = 3;
	for (int round = 0; round < 1500; round++) {
		/* The large ones use up the targets, and pass the reach of a pointer. */
		uint32_t most = round % 100 == 0 ? TEST_RECORDS_MAX : 4;
		add_random_records(&seed, &answers, most);
		add_random_records(&seed, &authorities, most);
		const uint8_t *qname = TEST_NAME(random_name(&seed, (char[32]){0}));
		rw_answer_t answer = answer_to(qname, round % 3 == 0 ? RW_TYPE_NSEC : RW_TYPE_MX);
		size_t size = rw_answer_pack(&answer, packed, sizeof(packed));
		assert_int_not_equal(size, 0);
		uint8_t *exact = test_exact_copy(packed, size);
		assert_both_forms(&answer, exact, test_random_below(&seed, 50));
		free(exact);
		clear(state);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(one_address_is_small, clear),
		cmocka_unit_test_teardown(only_the_classic_types_are_compressed, clear),
		cmocka_unit_test_teardown(status_and_reason_come_back, clear),
		cmocka_unit_test(the_largest_answer_leaves_room_for_opt),
		cmocka_unit_test(random_answers_read_back_in_ldns),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
