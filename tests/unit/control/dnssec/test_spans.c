#include "zone_model.h"

#include "rootward/spans.h"

#include <malloc.h>

#define STORE_BYTES ((size_t)64 * 1024)
#define SOA(zone) (zone " 900 SOA ns. mail. 1 1 1 1 300")
#define LEARN(rig, zone, ...) learn((rig), (zone), (const char *const[]){__VA_ARGS__, NULL})

enum { NONE = -1, NOERROR = RW_RCODE_NOERROR, NXDOMAIN = RW_RCODE_NXDOMAIN };

typedef struct rig {
	rw_spans_t *spans;
	rw_arena_t arena;
	uint32_t now;
	const char *floor;
	rw_synthesis_t synthesis;
} rig_t;

static int set_up(void **state)
{
	static rig_t rig;
	rig = (rig_t){rw_spans_new(STORE_BYTES), rw_arena_make(STORE_BYTES), 1000, .floor = "."};
	*state = &rig;
	return rig.spans == NULL;
}

static int tear_down(void **state)
{
	rig_t *rig = *state;
	rw_spans_free(rig->spans);
	rw_arena_clear(&rig->arena);
	return 0;
}

/* The store takes signatures as verified, and does not read them. */
static rw_record_t signature_of(const rw_record_t *record)
{
	static const uint8_t rdata[100];
	return (rw_record_t){record->owner, rdata, record->ttl, RW_TYPE_RRSIG, sizeof(rdata)};
}

static void learn_records(rig_t *rig, const char *zone, const rw_record_t *records, size_t count)
{
	rw_records_t authority = {0};
	for (size_t i = 0; i < count; i++) {
		rw_record_t signature = signature_of(&records[i]);
		rw_records_add(&authority, &rig->arena, &records[i]);
		rw_records_add(&authority, &rig->arena, &signature);
	}
	rw_spans_learn(rig->spans, TEST_NAME(zone), &authority, rig->now);
	rw_arena_clear(&rig->arena);
}

static void learn(rig_t *rig, const char *zone, const char *const *texts)
{
	test_section_t section = {0};
	for (; *texts != NULL; texts++) {
		test_section_add(&section, *texts);
	}
	learn_records(rig, zone, section.records, section.count);
	test_section_clear(&section);
}

static void learn_wildcard(rig_t *rig, const uint8_t *owner, uint16_t type)
{
	rw_record_t record = {owner, (const uint8_t *)"\2ab", 100, type, 4};
	rw_record_t signature = signature_of(&record);
	rw_spans_learn_wildcard(rig->spans, TEST_NAME("z"),
				&(rw_rrset_t){&record, 1, &signature, 1}, rw_name_labels(owner) - 1,
				rig->now);
}

static int ask_name(rig_t *rig, const uint8_t *qname, uint16_t qtype)
{
	rw_arena_clear(&rig->arena);
	rw_span_query_t query = {qname, qtype, TEST_NAME(rig->floor), rig->now};
	return rw_spans_answer(rig->spans, &query, &rig->arena, &rig->synthesis)
		       ? rig->synthesis.rcode
		       : NONE;
}

static int ask(rig_t *rig, const char *qname, uint16_t qtype)
{
	return ask_name(rig, TEST_NAME(qname), qtype);
}

static void denials_carry_what_they_need(void **state)
{
	rig_t *rig = *state;
	LEARN(rig, "z", "z. NSEC b.z. NS SOA", "b.z. NSEC d.z. A");
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NONE);
	LEARN(rig, "z", SOA("z."));
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NXDOMAIN);
	assert_int_equal(rig->synthesis.authority.count, 4);
	assert_int_equal(ask(rig, "c.z", RW_TYPE_A), NXDOMAIN);
	assert_int_equal(rig->synthesis.authority.count, 6);
	assert_int_equal(ask(rig, "b.z", RW_TYPE_MX), NOERROR);
	assert_int_equal(rig->synthesis.authority.count, 4);
	assert_int_equal(rig->synthesis.authority.items[0].type, RW_TYPE_SOA);
	assert_int_equal(ask(rig, "e.z", RW_TYPE_A), NONE);
	assert_int_equal(ask(rig, "a.z", RW_TYPE_ANY), NONE);
	assert_int_equal(ask(rig, "a.z", RW_TYPE_NSEC), NONE);
	assert_int_equal(ask(rig, "a.z", RW_TYPE_RRSIG), NONE);
}

static void the_least_ttl_counts(void **state)
{
	rig_t *rig = *state;
	LEARN(rig, "z", SOA("z."), "z. 3600 NSEC b.z. NS SOA", "b.z. 50 NSEC d.z. A");
	rig->now += 49;
	assert_int_equal(ask(rig, "c.z", RW_TYPE_A), NXDOMAIN);
	RW_EACH_RECORD (record, &rig->synthesis.authority) {
		assert_int_equal(record->ttl, 1);
	}
	rig->now++;
	assert_int_equal(ask(rig, "c.z", RW_TYPE_A), NONE);
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NXDOMAIN);
	assert_int_equal(rw_records_min_ttl(&rig->synthesis.authority), 250);
	rig->now += 250;
	LEARN(rig, "z", SOA("z."));
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NONE);
}

static bool is_name(void *name, const uint8_t *zone)
{
	return rw_name_equal(name, zone);
}

static void the_right_zone_answers(void **state)
{
	rig_t *rig = *state;
	LEARN(rig, "z", SOA("z."), "z. NSEC b.z. NS SOA", "b.z. NSEC z. NS");
	LEARN(rig, "b.z", SOA("b.z."), "b.z. NSEC b.z. NS SOA");
	assert_int_equal(ask(rig, "b.z", RW_TYPE_DS), NOERROR);
	assert_true(rw_name_equal(rig->synthesis.authority.items[0].owner, TEST_NAME("z")));
	rig->floor = "b.z";
	assert_int_equal(ask(rig, "a.b.z", RW_TYPE_A), NXDOMAIN);
	rig->floor = "a.z";
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NONE);
	rig->floor = ".";
	rw_spans_forget(rig->spans, is_name, (void *)TEST_NAME("b.z"));
	assert_int_equal(ask(rig, "a.b.z", RW_TYPE_A), NONE);
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NXDOMAIN);
}

static void wildcards_are_expanded(void **state)
{
	rig_t *rig = *state;
	learn_wildcard(rig, TEST_NAME("a.z"), RW_TYPE_CNAME);
	assert_int_equal(ask(rig, "b.z", RW_TYPE_CNAME), NONE);
	LEARN(rig, "z", "*.z. 60 NSEC m.z. CNAME");
	assert_int_equal(ask(rig, "c.b.z", RW_TYPE_CNAME), NOERROR);
	assert_int_equal(rig->synthesis.answer.count, 2);
	assert_int_equal(rig->synthesis.authority.count, 2);
	RW_EACH_RECORD (record, &rig->synthesis.answer) {
		assert_true(rw_name_equal(record->owner, TEST_NAME("c.b.z")));
		assert_int_equal(record->ttl, 60);
	}
	LEARN(rig, "z", SOA("z."));
	assert_int_equal(ask(rig, "b.z", RW_TYPE_A), NONE);
}

static void new_spans_replace_old(void **state)
{
	rig_t *rig = *state;
	LEARN(rig, "z", SOA("z."), "z. NSEC b.z. SOA", "b.z. NSEC m.z. A", "m.z. NSEC z. A");
	LEARN(rig, "z", "f.z. NSEC g.z. A");
	assert_int_equal(ask(rig, "c.z", RW_TYPE_A), NONE);
	assert_int_equal(ask(rig, "m.z", RW_TYPE_MX), NOERROR);
	LEARN(rig, "z", "e.z. NSEC z. A");
	assert_int_equal(ask(rig, "f.z", RW_TYPE_MX), NXDOMAIN);
	assert_int_equal(ask(rig, "m.z", RW_TYPE_MX), NXDOMAIN);
}

/* The hashes of example. and ns1.example., from RFC 5155 appendix A. */
#define APEX_HASH "0p9mhaveqvm6t7vbl5lop2u3t2rp3tom"
#define NS1_HASH "2t7b4g4vsa5smi47k61mv5bv1a22bojr"
#define LAST_HASH "vvvvvvvvvvvvvvvvvvvvvvvvvvvvvvv0"
#define NS1_SPAN NS1_HASH ".example. NSEC3 1 0 12 aabbccdd 2vptu5timamqttgl4luu9kg21e0aor3s A"

static void another_chain_replaces_the_old(void **state)
{
	rig_t *rig = *state;
	LEARN(rig, "example", SOA("example."), NS1_SPAN);
	assert_int_equal(ask(rig, "ns1.example", RW_TYPE_MX), NOERROR);
	LEARN(rig, "example", LAST_HASH ".example. NSEC3 1 0 0 - " APEX_HASH " A");
	assert_int_equal(ask(rig, "ns1.example", RW_TYPE_MX), NONE);
	LEARN(rig, "example", "example. NSEC a.example. SOA");
	assert_int_equal(ask(rig, "example", RW_TYPE_MX), NOERROR);
}

static void made_up_spans_are_not_kept(void **state)
{
	rig_t *rig = *state;
	LEARN(rig, "z", SOA("z."), "z. NSEC a.z. SOA", "a.z. NSEC \\000.a.z. RRSIG NSEC");
	assert_int_equal(ask(rig, "a.z", RW_TYPE_A), NONE);
	LEARN(rig, "example", SOA("example."),
	      NS1_HASH ".example. NSEC3 1 0 12 aabbccdd 2t7b4g4vsa5smi47k61mv5bv1a22bojs A");
	assert_int_equal(ask(rig, "ns1.example", RW_TYPE_MX), NONE);
}

static void learn_numbered(rig_t *rig, const char *zone, int number)
{
	char soa[MODEL_TEXT_MAX];
	char nsec[MODEL_TEXT_MAX];
	snprintf(soa, sizeof(soa), SOA("%.32s."), zone);
	snprintf(nsec, sizeof(nsec), "%05d.%.32s. NSEC %05d.%.32s. A", number, zone, number + 1,
		 zone);
	LEARN(rig, zone, soa, nsec);
}

static void memory_is_bounded_and_shared(void **state)
{
	rig_t *rig = *state;
	learn_numbered(rig, "small", 0);
	size_t before = mallinfo2().uordblks;
	for (int i = 0; i < 2000; i++) {
		learn_numbered(rig, "big", i);
	}
	assert_int_equal(ask(rig, "00000.big", RW_TYPE_MX), NONE);
	assert_int_equal(ask(rig, "01999.big", RW_TYPE_MX), NOERROR);
	for (int i = 0; i < 2000; i++) {
		char zone[16];
		snprintf(zone, sizeof(zone), "z%d", i);
		assert_int_equal(ask(rig, "00000.small", RW_TYPE_MX), NOERROR);
		learn_numbered(rig, zone, 0);
	}
	assert_true(mallinfo2().uordblks <= before + STORE_BYTES + STORE_BYTES / 8);
	assert_int_equal(ask(rig, "00000.z0", RW_TYPE_MX), NONE);
	assert_int_equal(ask(rig, "00000.z1999", RW_TYPE_MX), NOERROR);
}

static void learn_model(rig_t *rig, const model_t *model, uint64_t *seed, bool is_whole)
{
	static const uint16_t types[] = {RW_TYPE_A, RW_TYPE_MX, RW_TYPE_CNAME};
	size_t start = test_random_below(seed, model->chain.count);
	for (size_t i = 0; i < model->chain.count; i++) {
		if (is_whole || test_random_below(seed, 3) > 0) {
			learn_records(rig, "z",
				      &model->chain.records[(start + i) % model->chain.count], 1);
		}
	}
	for (size_t i = 0; i < model->count * RW_COUNT_OF(types); i++) {
		const model_node_t *node = &model->nodes[i % model->count];
		if (node->name[1] == '*' && model_has(node, types[i / model->count])) {
			learn_wildcard(rig, node->name, types[i / model->count]);
		}
	}
	LEARN(rig, "z", SOA("z."));
}

static void check_question(rig_t *rig, const model_t *model, uint64_t *seed, model_chain_t chain,
			   bool is_whole)
{
	uint8_t qname[RW_NAME_MAX];
	uint16_t qtype = model_question(seed, qname);
	model_truth_t truth = model_truth(model, qname, qtype);
	bool has_answer = truth.is_expanded && model_has(truth.source, qtype);
	int expected = truth.fact == MODEL_NO_NAME ? NXDOMAIN : NONE;
	if (truth.fact == MODEL_NO_DATA || has_answer) {
		expected = NOERROR;
	}
	int rcode = ask_name(rig, qname, qtype);
	if (is_whole || rcode != NONE) {
		assert_int_equal(rcode, chain == MODEL_OPT_OUT ? NONE : expected);
	}
	if (rcode != NONE) {
		assert_int_equal(rig->synthesis.answer.count, has_answer ? 2 : 0);
	}
}

static void answers_agree_with_the_zone(void **state)
{
	rig_t *rig = *state;
	uint64_t seed = 3;
	static model_t model;
	for (int round = 0; round < 600; round++) {
		model_chain_t chain = round % MODEL_CHAINS;
		bool is_whole = round % 2 == 0;
		/* A whole chain must displace the last zone's spans, once its wildcards expire. */
		rig->now += 100;
		if (!is_whole) {
			rw_spans_forget(rig->spans, is_name, (void *)TEST_NAME("z"));
		}
		model_make(&model, &seed, chain);
		learn_model(rig, &model, &seed, is_whole);
		for (int i = 0; i < 100; i++) {
			check_question(rig, &model, &seed, chain, is_whole);
		}
		test_section_clear(&model.chain);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(denials_carry_what_they_need), TEST(the_least_ttl_counts),
		TEST(the_right_zone_answers),	    TEST(wildcards_are_expanded),
		TEST(new_spans_replace_old),	    TEST(another_chain_replaces_the_old),
		TEST(made_up_spans_are_not_kept),   TEST(memory_is_bounded_and_shared),
		TEST(answers_agree_with_the_zone),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
