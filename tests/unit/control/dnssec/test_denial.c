#include "zone_model.h"

#include "rootward/denial.h"

#define HASHES 100

enum { FAILED = RW_PROOF_FAILED, HOLDS = RW_PROOF_HOLDS, INSECURE = RW_PROOF_INSECURE };
/* In place of a type. */
enum { NO_NAME = -1 };
#define EXPANSION(labels) (-2 - (labels))

typedef struct example {
	long result;
	const char *qname;
	long question;
	const char *records[5];
} example_t;

static rw_proof_t ask(const rw_evidence_t *evidence, const uint8_t *qname, int question)
{
	if (question >= 0) {
		return rw_prove_no_data(evidence, qname, question);
	}
	return question == NO_NAME ? rw_prove_no_name(evidence, qname)
				   : rw_prove_expansion(evidence, qname, EXPANSION(question));
}

static rw_proof_t try_in(const char *zone, const example_t *example, rw_work_t *work)
{
	test_section_t section = {0};
	for (size_t i = 0; example->records[i] != NULL; i++) {
		test_section_add(&section, example->records[i]);
	}
	rw_records_t records = {section.records, section.count, section.count};
	rw_proof_t proof = ask(&(rw_evidence_t){TEST_NAME(zone), &records, work},
			       TEST_NAME(example->qname), example->question);
	test_section_clear(&section);
	if (proof.result != example->result) {
		fail_msg("%s (%ld) gives %d: %s", example->qname, example->question, proof.result,
			 proof.cause != NULL ? proof.cause : "");
	}
	assert_true(proof.result != RW_PROOF_FAILED || (proof.cause != NULL && proof.ede != 0));
	return proof;
}

static void try_all(const char *zone, const example_t *examples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		try_in(zone, &examples[i], &(rw_work_t){.hashes = HASHES});
	}
}

#define APEX "example. NSEC a.example. NS SOA MX RRSIG NSEC DNSKEY"
#define B_CUT "b.example. NSEC ns1.example. NS RRSIG NSEC"
#define NS1 "ns1.example. NSEC ns2.example. A RRSIG NSEC"
#define STAR_W "*.w.example. NSEC x.w.example. MX RRSIG NSEC"
#define X_Y_W "x.y.w.example. NSEC xx.example. MX RRSIG NSEC"

static void rfc_4035_appendix_b(void **state)
{
	(void)state;
	static const example_t examples[] = {
		{HOLDS, "ml.example", NO_NAME, {B_CUT, APEX}},
		{FAILED, "ml.example", NO_NAME, {B_CUT}},
		{FAILED, "ml.example", NO_NAME, {APEX}},
		{FAILED, "ml.example", RW_TYPE_A, {B_CUT, APEX}},
		{HOLDS, "ns1.example", RW_TYPE_MX, {NS1}},
		{FAILED, "ns1.example", RW_TYPE_A, {NS1}},
		{FAILED, "ns1.example", RW_TYPE_MX, {NULL}},
		{HOLDS, "b.example", RW_TYPE_DS, {B_CUT}},
		{HOLDS, "a.z.w.example", EXPANSION(2), {X_Y_W}},
		{FAILED, "a.z.w.example", EXPANSION(1), {X_Y_W}},
		{FAILED, "a.z.w.example", EXPANSION(3), {X_Y_W}},
		{FAILED, "a.z.w.example", EXPANSION(4), {X_Y_W}},
		{FAILED, "ml.example", EXPANSION(0), {B_CUT}},
		{HOLDS, "a.z.w.example", RW_TYPE_AAAA, {X_Y_W, STAR_W}},
		{FAILED, "a.z.w.example", RW_TYPE_MX, {X_Y_W, STAR_W}},
		{FAILED, "a.z.w.example", RW_TYPE_AAAA, {STAR_W}},
		{FAILED, "a.z.w.example", NO_NAME, {X_Y_W, STAR_W, APEX}},
		{FAILED, "example", RW_TYPE_DS, {APEX}},
	};
	try_all("example", examples, RW_COUNT_OF(examples));
}

static void nsec_rules(void **state)
{
	(void)state;
	static const example_t examples[] = {
		/* Empty non-terminals, and a wildcard that is one. */
		{HOLDS, "b.z", RW_TYPE_A, {"z. NSEC a.B.Z. SOA"}},
		{FAILED, "b.z", NO_NAME, {"z. NSEC a.B.Z. SOA"}},
		{HOLDS, "b.z", RW_TYPE_A, {"z. NSEC a.*.z. SOA", "a.*.z. NSEC z. A"}},
		{FAILED, "b.z", NO_NAME, {"z. NSEC a.*.z. SOA", "a.*.z. NSEC z. A"}},
		/* Bits. */
		{FAILED, "a.z", RW_TYPE_A, {"a.z. NSEC z. CNAME"}},
		{FAILED, "a.z", RW_TYPE_A, {"a.z. NSEC z. NS"}},
		{FAILED, "a.z", RW_TYPE_DS, {"a.z. NSEC z. NS SOA"}},
		{FAILED, "b.a.z", NO_NAME, {"a.z. NSEC z. NS"}},
		{FAILED, "b.a.z", NO_NAME, {"a.z. NSEC z. DNAME"}},
		{HOLDS, "b.a.z", NO_NAME, {"a.z. NSEC z. A"}},
		{HOLDS, "a.z", RW_TYPE_A, {"a.z. NSEC z. DNAME"}},
		{FAILED, "a.z", RW_TYPE_DS, {"*.z. NSEC z. NS"}},
		{FAILED, "a.z", RW_TYPE_NSEC, {"a.z. NSEC z. A"}},
		{FAILED, "a.z", 257, {"a.z. NSEC z. A CAA"}},
		{HOLDS, "a.z", 258, {"a.z. NSEC z. NS SOA CAA"}},
		{FAILED, "a.z", RW_TYPE_ANY, {"a.z. NSEC z. RRSIG NSEC CAA"}},
		/* Compact denial. */
		{HOLDS, "a.z", RW_TYPE_ANY, {"a.z. NSEC \\000.a.z. RRSIG NSEC TYPE128"}},
		{FAILED, "a.z", NO_NAME, {"a.z. NSEC \\000.a.z. RRSIG NSEC TYPE128"}},
		/* A chain of one, and the zone's bounds. */
		{HOLDS, "a.z", NO_NAME, {"z. NSEC Z. NS SOA"}},
		{FAILED, "zz", NO_NAME, {"z. NSEC z. NS SOA"}},
		{FAILED, "a.z", NO_NAME, {"z. NSEC zz. NS SOA"}},
		{FAILED, "a.z", NO_NAME, {"y. NSEC b.z. A"}},
		/* Bitmaps: sound, cut short, with an empty window, with a window twice. */
		{HOLDS, "z", RW_TYPE_MX, {"z. NSEC \\# 6 017a00 000140"}},
		{FAILED, "z", RW_TYPE_MX, {"z. TYPE47 \\# 6 017a00 000240"}},
		{FAILED, "z", RW_TYPE_MX, {"z. TYPE47 \\# 5 017a00 0000"}},
		{FAILED, "z", RW_TYPE_MX, {"z. TYPE47 \\# 10 017a00 000140 00020001"}},
	};
	try_all("z", examples, RW_COUNT_OF(examples));
	try_all(".", &(example_t){HOLDS, ".", RW_TYPE_DS, {". NSEC a. NS SOA"}}, 1);
}

#define LINK(owner, fields, next) owner ".example. NSEC3 " fields " " next
#define H_APEX(fields)                                                                             \
	LINK("0p9mhaveqvm6t7vbl5lop2u3t2rp3tom", fields, "2t7b4g4vsa5smi47k61mv5bv1a22bojr NS SOA")
#define H_NS1(fields, types)                                                                       \
	LINK("2t7b4g4vsa5smi47k61mv5bv1a22bojr", fields, "2vptu5timamqttgl4luu9kg21e0aor3s " types)
#define H_A(fields)                                                                                \
	LINK("35mthgpgcu1qg68fab165klnsnk3dpvl", fields, "b4um86eghhds6nea196smvmlo4ors995 NS DS")
#define H_X_W(fields)                                                                              \
	LINK("b4um86eghhds6nea196smvmlo4ors995", fields, "gjeqe526plbf1g8mklp59enfd789njgi MX")
#define H_Y_W(fields)                                                                              \
	LINK("ji6neoaepv8b5o6k4ev33abha8ht9fgc", fields, "k8udemvp1j2f7eg6jebps17vp3n8i58h")
#define H_W(fields)                                                                                \
	LINK("k8udemvp1j2f7eg6jebps17vp3n8i58h", fields, "kohar7mbb8dc2ce8a9qvl8hon4k53uhi")
#define H_NS2(fields)                                                                              \
	LINK("q04jkcevqvmu85r014c7dkba38o0ji5r", fields, "r53bq7cc2uvmubfu5ocmm6pers9tk9en A")
#define H_STAR_W(fields)                                                                           \
	LINK("r53bq7cc2uvmubfu5ocmm6pers9tk9en", fields, "t644ebqk9bibcna874givr6joj62mlhv MX")
#define OUT "1 1 12 aabbccdd"
#define IN "1 0 12 aabbccdd"

/* Its zone has opt-out throughout, so each case is also tried without. */
static void rfc_5155_appendix_b(void **state)
{
	(void)state;
	static const example_t examples[] = {
		{INSECURE, "a.c.x.w.example", NO_NAME, {H_APEX(OUT), H_X_W(OUT), H_A(OUT)}},
		{HOLDS, "a.c.x.w.example", NO_NAME, {H_APEX(IN), H_X_W(OUT), H_A(OUT)}},
		{FAILED, "a.c.x.w.example", NO_NAME, {H_X_W(OUT), H_A(OUT)}},
		{FAILED, "a.c.x.w.example", NO_NAME, {H_APEX(OUT), H_A(OUT)}},
		{FAILED, "a.c.x.w.example", NO_NAME, {H_APEX(OUT), H_X_W(OUT)}},
		{HOLDS, "ns1.example", RW_TYPE_MX, {H_NS1(OUT, "A")}},
		{FAILED, "ns1.example", RW_TYPE_A, {H_NS1(OUT, "A")}},
		{HOLDS, "y.w.example", RW_TYPE_A, {H_Y_W(OUT)}},
		{HOLDS, "y.w.example", RW_TYPE_ANY, {H_Y_W(OUT)}},
		{INSECURE, "c.example", RW_TYPE_DS, {H_A(OUT), H_APEX(OUT)}},
		{INSECURE, "c.example", RW_TYPE_MX, {H_A(OUT), H_APEX(OUT)}},
		{FAILED, "c.example", RW_TYPE_DS, {H_A(IN), H_APEX(OUT)}},
		{FAILED, "c.example", RW_TYPE_DS, {H_A(OUT)}},
		{INSECURE, "a.z.w.example", EXPANSION(2), {H_NS2(OUT)}},
		{HOLDS, "a.z.w.example", EXPANSION(2), {H_NS2(IN)}},
		{FAILED, "a.z.w.example", EXPANSION(1), {H_NS2(IN), H_W(IN)}},
		{INSECURE, "a.z.w.example", RW_TYPE_AAAA, {H_W(OUT), H_NS2(OUT), H_STAR_W(OUT)}},
		{HOLDS, "a.z.w.example", RW_TYPE_AAAA, {H_W(IN), H_NS2(IN), H_STAR_W(IN)}},
		{FAILED, "a.z.w.example", RW_TYPE_MX, {H_W(OUT), H_NS2(OUT), H_STAR_W(OUT)}},
		{FAILED, "a.z.w.example", RW_TYPE_AAAA, {H_W(IN), H_NS2(IN)}},
		{FAILED, "example", RW_TYPE_DS, {H_APEX(OUT)}},
	};
	try_all("example", examples, RW_COUNT_OF(examples));
}

#define ALONE(fields)                                                                              \
	LINK("0p9mhaveqvm6t7vbl5lop2u3t2rp3tom", fields, "0p9mhaveqvm6t7vbl5lop2u3t2rp3tom NS SOA")
#define NS1_HASH "2t7b4g4vsa5smi47k61mv5bv1a22bojr"

static void nsec3_rules(void **state)
{
	(void)state;
	static const example_t examples[] = {
		{HOLDS, "a.b.example", NO_NAME, {ALONE(IN)}},
		{FAILED, "example", NO_NAME, {ALONE(IN)}},
		{FAILED, "ns1.example", RW_TYPE_MX, {H_NS1(IN, "CNAME")}},
		{FAILED, "ns1.example", RW_TYPE_MX, {H_NS1(IN, "NS DS")}},
		{INSECURE, "ns1.example", RW_TYPE_MX, {H_NS1(IN, "NS")}},
		{INSECURE, "a.ns1.example", NO_NAME, {H_NS1(IN, "NS")}},
		{FAILED, "a.ns1.example", RW_TYPE_DS, {H_NS1(IN, "NS"), ALONE(IN)}},
		{HOLDS, "a.ns1.example", NO_NAME, {H_NS1(IN, "A"), ALONE(IN)}},
		{FAILED, "a.ns1.example", NO_NAME, {H_NS1(IN, "NS DS"), ALONE(IN)}},
		{FAILED, "a.ns1.example", NO_NAME, {H_NS1(IN, "DNAME"), ALONE(IN)}},
		/* Records that are ignored. */
		{FAILED, "ns1.example", RW_TYPE_MX, {H_NS1("2 0 12 aabbccdd", "A")}},
		{FAILED, "ns1.example", RW_TYPE_MX, {H_NS1("1 2 12 aabbccdd", "A")}},
		{FAILED, "ns1.example", RW_TYPE_MX, {LINK(NS1_HASH ".a", IN, NS1_HASH " A")}},
		{FAILED, "ns1.example", RW_TYPE_MX, {LINK(NS1_HASH "0", IN, NS1_HASH " A")}},
		{FAILED, "ns1.example", RW_TYPE_MX, {LINK(NS1_HASH, IN, "2t7b4g4v A")}},
		{HOLDS, "ns1.example", RW_TYPE_MX, {ALONE("2 0 500 -"), H_NS1(IN, "A")}},
		/* Each record is read with its own parameters. */
		{HOLDS, "ns1.example", RW_TYPE_MX, {ALONE("1 0 0 -"), H_NS1(IN, "A")}},
		{FAILED, "ns1.example", RW_TYPE_MX, {H_APEX(IN), H_NS1("1 0 12 aa", "A")}},
	};
	try_all("example", examples, RW_COUNT_OF(examples));
}

static void hashing_is_bounded(void **state)
{
	(void)state;
	rw_work_t work = {.hashes = 3};
	example_t deep = {HOLDS, "a.b.c.d.e.f.g.h.i.j.example", NO_NAME, {ALONE(IN)}};
	try_in("example", &deep, &work);
	assert_int_equal(work.hashes, 0);

	work.hashes = 2;
	deep.result = FAILED;
	assert_string_equal(try_in("example", &deep, &work).cause,
			    "the proof needs too many NSEC3 hashes");
	assert_int_equal(work.hashes, 0);

	work.hashes = 3;
	try_in("example", &(example_t){INSECURE, "c.example", RW_TYPE_DS, {ALONE(OUT)}}, &work);

	work.hashes = HASHES;
	example_t costly = {INSECURE, "a.example", NO_NAME, {ALONE("1 0 51 -")}};
	assert_int_equal(try_in("example", &costly, &work).ede, RW_EDE_NSEC3_ITERATIONS);
	assert_int_equal(work.hashes, HASHES);
	try_in("example", &(example_t){FAILED, "a.example", NO_NAME, {ALONE("1 0 50 -")}}, &work);
}

/* A proof never holds for a falsehood, and holds for every truth if `is_whole`. */
static rw_proof_t judge(rw_records_t *records, const uint8_t *qname, int question, bool is_true,
			bool is_whole)
{
	rw_evidence_t evidence = {TEST_NAME(MODEL_APEX), records, &(rw_work_t){.hashes = HASHES}};
	rw_proof_t proof = ask(&evidence, qname, question);
	if (proof.result == RW_PROOF_HOLDS ? !is_true : is_true && is_whole) {
		fail_msg("%s (%d) gives %d", RW_NAME_TEXT(qname), question, proof.result);
	}
	return proof;
}

static void judge_question(const model_t *model, rw_records_t *records, uint64_t *seed,
			   bool is_whole)
{
	uint8_t qname[RW_NAME_MAX];
	uint16_t qtype = model_question(seed, qname);
	model_truth_t truth = model_truth(model, qname, qtype);
	judge(records, qname, NO_NAME, truth.fact == MODEL_NO_NAME, is_whole);
	rw_proof_t proof = judge(records, qname, qtype, truth.fact == MODEL_NO_DATA, is_whole);
	if (proof.result == RW_PROOF_HOLDS) {
		assert_int_equal(proof.is_delegation, model_is_cut(truth.source));
	}
	/* A signature can come only from a wildcard that the zone has. */
	for (const model_node_t *node = model->nodes; node < model->nodes + model->count; node++) {
		const uint8_t *encloser = rw_name_parent(node->name);
		if (node->name[1] == '*' && rw_name_below(qname, encloser)) {
			judge(records, qname, EXPANSION((int)rw_name_labels(encloser)),
			      truth.is_expanded && truth.source == node, is_whole);
		}
	}
}

static void true_records_prove_only_the_truth(void **state)
{
	(void)state;
	uint64_t seed = 1;
	static model_t model;
	for (int round = 0; round < 300; round++) {
		model_chain_t chain = round % MODEL_CHAINS;
		model_make(&model, &seed, chain);
		for (int i = 0; i < 100; i++) {
			rw_record_t subset[MODEL_NODES_MAX];
			rw_records_t records = {.items = subset};
			for (size_t k = 0; k < model.chain.count; k++) {
				if (i % 2 == 0 || test_random_below(&seed, 3) > 0) {
					subset[records.count++] = model.chain.records[k];
				}
			}
			judge_question(&model, &records, &seed,
				       i % 2 == 0 && chain != MODEL_OPT_OUT);
		}
		test_section_clear(&model.chain);
	}
}

/* Under ASan this also shows that nothing is read past the RDATA. */
static void damaged_records_get_a_verdict(void **state)
{
	(void)state;
	uint64_t seed = 2;
	test_section_t section = {0};
	test_section_add(&section, APEX);
	test_section_add(&section, ALONE(IN));
	int counts[3] = {0};
	for (int round = 0; round < 10000; round++) {
		rw_record_t record = section.records[round % 2];
		uint8_t rdata[MODEL_TEXT_MAX];
		record.size =
			test_mutate(&seed, memcpy(rdata, record.rdata, record.size), record.size);
		uint8_t *exact = test_exact_copy(rdata, record.size);
		record.rdata = exact;
		rw_evidence_t evidence = {TEST_NAME("example"), &(rw_records_t){&record, 1, 1},
					  &(rw_work_t){.hashes = HASHES}};
		rw_proof_t proof = rw_prove_no_name(&evidence, TEST_NAME("0.example"));
		assert_true(proof.result != RW_PROOF_FAILED || proof.cause != NULL);
		counts[proof.result]++;
		free(exact);
	}
	assert_true(counts[FAILED] > 0 && counts[HOLDS] > 0 && counts[INSECURE] > 0);
	test_section_clear(&section);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rfc_4035_appendix_b),
		cmocka_unit_test(nsec_rules),
		cmocka_unit_test(rfc_5155_appendix_b),
		cmocka_unit_test(nsec3_rules),
		cmocka_unit_test(hashing_is_bounded),
		cmocka_unit_test(true_records_prove_only_the_truth),
		cmocka_unit_test(damaged_records_get_a_verdict),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
