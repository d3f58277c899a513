/* The root table on the real zones, judged by the validator's proofs, and on odd private roots. */
#include "unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <zlib.h>

#include "rootward/answer.h"
#include "rootward/denial.h"
#include "rootward/root_table.h"
#include "rootward/zonedata.h"

enum { ZONE_SIZE_MAX = 8 << 20, NOON_2025_10_31 = 1761912000, DAY = 86400, BOOTED = 1000 };

/* The signatures are never checked. They end ten days after noon. */
#define SIG(type) " RRSIG " type " 8 1 86400 20251110120000 20251030000000 1 . AAAA\n"
#define SOA "$TTL 86400\n. SOA a. b. 1 2 3 4 7200\n" SIG("SOA") ". NS ns.net.\n" SIG("NS")
#define NSEC(owner, next, types) owner " NSEC " next " " types " RRSIG NSEC\n" SIG("NSEC")
#define CUT(name, next) name " NS ns.net.\n" NSEC(name, next, "NS")
#define DS(name) name " DS 1 8 200 00\n" SIG("DS")
#define SMALL_ROOT SOA NSEC(".", "com.", "NS SOA") CUT("com.", "net.") DS("com.") CUT("net.", ".")

static struct {
	rw_zonedata_t *zone;
	rw_root_table_t *table;
	rw_root_setup_t setup;
	rw_root_time_t now;
	rw_arena_t arena;
	rw_message_t message;
	rw_records_t sections[RW_SECTIONS];
	uint8_t wire[RW_MESSAGE_MAX];
} rig;

static int set_up(void **state)
{
	(void)state;
	memset(&rig, 0, sizeof(rig));
	rig.now = (rw_root_time_t){NOON_2025_10_31, BOOTED};
	rig.setup = (rw_root_setup_t){
		.max_ttl = DAY, .secure = true, .deadline = {INT64_MAX, UINT32_MAX}};
	rig.arena = rw_arena_make(ZONE_SIZE_MAX);
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	rw_root_table_free(rig.table);
	rw_zonedata_free(rig.zone);
	rw_arena_clear(&rig.arena);
	return 0;
}

static void build(const char *text)
{
	rw_error_t error;
	rw_root_table_free(rig.table);
	rw_zonedata_free(rig.zone);
	rig.table = NULL;
	rig.zone = rw_zonedata_from_text(RW_NAME_ROOT, RW_ZONEDATA_ROOT_LIMITS, text, strlen(text),
					 &error);
	if (rig.zone == NULL) {
		fail_msg("%s", error.text);
	}
	const rw_records_t *records = rw_zonedata_records(rig.zone);
	rig.table = rw_root_table_new(records->items, records->count, &rig.setup, &error);
	assert_non_null(rig.table);
}

static void build_real(const char *serial)
{
	static char text[ZONE_SIZE_MAX];
	char path[1024];
	snprintf(path, sizeof(path), "%s/data/root-zones/root-%s.zone.gz",
		 getenv("RW_SHARED") ?: "", serial);
	gzFile file = gzopen(path, "r");
	if (file == NULL) {
		print_message("no test data at %s\n", path);
		skip();
	}
	int size = gzread(file, text, sizeof(text));
	gzclose(file);
	assert_in_range(size, 1, sizeof(text) - 1);
	text[size] = '\0';
	build(text);
}

static void read_wire(size_t size)
{
	assert_null(rw_message_parse(&rig.message, rig.wire, size));
	rw_arena_clear(&rig.arena);
	memset(rig.sections, 0, sizeof(rig.sections));
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &rig.message);
	while (rw_cursor_next(&cursor)) {
		rw_records_add(&rig.sections[cursor.section], &rig.arena, &cursor.record);
	}
}

static bool answer(const uint8_t *qname, uint16_t qtype, bool dnssec_ok)
{
	uint32_t age = 0;
	const rw_root_question_t question = {qname, qtype, dnssec_ok, rig.now};
	const uint8_t *packed = rw_root_table_answer(rig.table, &question, &age);
	if (packed != NULL) {
		read_wire(rw_packed_to_message(packed, qname, qtype, age, rig.wire));
	}
	return packed != NULL;
}

static bool reply(const uint8_t *qname, uint16_t qtype)
{
	const rw_root_question_t question = {qname, qtype, true, rig.now};
	size_t size = rw_root_table_reply(rig.table, &question, rig.wire);
	if (size > 0) {
		read_wire(size);
	}
	return size > 0;
}

static const uint8_t *name(const char *text)
{
	static uint8_t parsed[RW_NAME_MAX];
	assert_true(rw_name_parse(parsed, text));
	return parsed;
}

static void assert_has_set(rw_section_t section, const uint8_t *owner, uint16_t type)
{
	rw_rrset_t set;
	assert_true(rw_zonedata_find(rig.zone, owner, type, &set));
	for (size_t i = 0; i < set.count + set.signature_count; i++) {
		assert_true(rw_records_have(&rig.sections[section], &set.records[i]));
	}
}

static void assert_denies(const uint8_t *qname, uint16_t qtype, unsigned rcode)
{
	const rw_records_t *authority = &rig.sections[RW_AUTHORITY];
	rw_work_t work = {0};
	const rw_evidence_t evidence = {RW_NAME_ROOT, authority, &work};
	rw_proof_t proof = rcode == RW_RCODE_NXDOMAIN ? rw_prove_no_name(&evidence, qname)
						      : rw_prove_no_data(&evidence, qname, qtype);
	assert_int_equal(proof.result, RW_PROOF_HOLDS);
	assert_int_equal(rig.message.rcode, rcode);
	assert_int_equal(rig.sections[RW_ANSWER].count, 0);
	assert_has_set(RW_AUTHORITY, RW_NAME_ROOT, RW_TYPE_SOA);
	RW_EACH_RECORD (record, authority) {
		if (record->type == RW_TYPE_NSEC) {
			assert_has_set(RW_AUTHORITY, record->owner, RW_TYPE_NSEC);
		}
	}
}

static void assert_gives(const uint8_t *qname, uint16_t qtype)
{
	rw_rrset_t set;
	if (!rw_zonedata_find(rig.zone, qname, qtype, &set)) {
		assert_denies(qname, qtype, RW_RCODE_NOERROR);
		return;
	}
	assert_int_equal(rig.sections[RW_ANSWER].count, set.count + set.signature_count);
	assert_has_set(RW_ANSWER, qname, qtype);
}

static void assert_settles(const uint8_t *qname, uint16_t qtype)
{
	assert_true(answer(qname, qtype, true));
	assert_gives(qname, qtype);
	assert_true(rig.message.flags & RW_FLAG_AD);
	assert_true(reply(qname, qtype));
	assert_gives(qname, qtype);
	assert_true(rig.message.flags & RW_FLAG_AA);
}

static void assert_absent(const uint8_t *qname)
{
	assert_true(answer(qname, RW_TYPE_A, true));
	assert_denies(qname, RW_TYPE_A, RW_RCODE_NXDOMAIN);
	assert_true(reply(qname, RW_TYPE_A));
	assert_denies(qname, RW_TYPE_A, RW_RCODE_NXDOMAIN);
	assert_true(answer(qname, RW_TYPE_DS, false));
	assert_int_equal(rig.message.rcode, RW_RCODE_NXDOMAIN);
	assert_has_set(RW_AUTHORITY, RW_NAME_ROOT, RW_TYPE_SOA);
}

static void assert_leaves(const char *text, uint16_t qtype)
{
	assert_false(answer(name(text), qtype, true));
	assert_false(answer(name(text), qtype, false));
	assert_false(reply(name(text), qtype));
}

static void assert_refers(const uint8_t *tld)
{
	rw_rrset_t set;
	assert_false(answer(tld, RW_TYPE_NS, true));
	assert_true(reply(tld, RW_TYPE_NS));
	assert_int_equal(rig.message.flags, RW_FLAG_QR);
	assert_int_equal(rig.sections[RW_ANSWER].count, 0);
	assert_has_set(RW_AUTHORITY, tld, RW_TYPE_NS);
	bool has_ds = rw_zonedata_find(rig.zone, tld, RW_TYPE_DS, &set);
	assert_has_set(RW_AUTHORITY, tld, has_ds ? RW_TYPE_DS : RW_TYPE_NSEC);
	RW_EACH_RECORD (ns, &rig.sections[RW_AUTHORITY]) {
		if (ns->type == RW_TYPE_NS &&
		    rw_zonedata_find(rig.zone, ns->rdata, RW_TYPE_AAAA, &set)) {
			assert_has_set(RW_ADDITIONAL, ns->rdata, RW_TYPE_AAAA);
		}
	}
}

/* A TLD with one byte changed, dropped or added, beneath a label of any length. */
static void check_near_miss(const uint8_t *tld, uint64_t *seed)
{
	uint8_t qname[RW_NAME_MAX] = {(uint8_t)test_random_below(seed, RW_LABEL_MAX + 1)};
	memset(qname + 1, 'x', qname[0]);
	uint8_t *junk = qname[0] == 0 ? qname : qname + 1 + qname[0];
	memcpy(junk, tld, 1 + (size_t)tld[0]);
	junk[0] = (uint8_t)(tld[0] - 1 + test_random_below(seed, 3));
	if (test_random_below(seed, 4) != 0) {
		junk[1 + test_random_below(seed, junk[0])] = rw_lower((uint8_t)test_random(seed));
	}
	junk[junk[0] + 1] = 0;
	rw_rrset_t set;
	if (rw_zonedata_find(rig.zone, junk, RW_TYPE_NS, &set)) {
		assert_false(answer(qname, RW_TYPE_A, true));
	} else {
		assert_absent(qname);
	}
}

static void check_real_zone(const char *serial)
{
	build_real(serial);
	uint64_t seed = 1;
	size_t tlds = 0;
	RW_EACH_RECORD (record, rw_zonedata_records(rig.zone)) {
		if (record->type != RW_TYPE_NSEC || record->owner[0] == 0) {
			continue;
		}
		assert_settles(record->owner, RW_TYPE_DS);
		assert_refers(record->owner);
		for (int i = 0; i < 8; i++) {
			check_near_miss(record->owner, &seed);
		}
		tlds++;
	}
	assert_true(tlds > 1400);
	for (unsigned type = 1; type < RW_TYPE_NXNAME; type++) {
		if (type != RW_TYPE_RRSIG) {
			assert_settles(RW_NAME_ROOT, (uint16_t)type);
		}
	}
}

static void test_real_zones(void **state)
{
	(void)state;
	check_real_zone("2025103001");
	check_real_zone("2025103100");
	assert_absent(name("\\000"));
	assert_absent(name("*"));
	assert_absent(name("\\255\\255\\255\\255\\255\\255\\255\\255\\255"));
	assert_false(answer(name("a.gtld-servers.net"), RW_TYPE_A, true));
	assert_false(answer(name("example.com"), RW_TYPE_DS, true));
}

static void test_security_and_precedence(void **state)
{
	(void)state;
	const uint8_t *anchors[] = {RW_NAME_ROOT, (const uint8_t *)"\4corp\3lan"};
	rig.setup.anchors = anchors;
	rig.setup.anchor_count = RW_COUNT_OF(anchors);
	build(SMALL_ROOT);
	assert_absent(name("lan"));
	assert_false(answer(name("www.corp.lan"), RW_TYPE_A, true));
	assert_true(reply(name("www.corp.lan"), RW_TYPE_A));
	assert_false(answer(name("root-key-sentinel-is-ta-00001.lan"), RW_TYPE_A, true));
	assert_true(answer(RW_NAME_ROOT, RW_TYPE_RRSIG, false));
	assert_int_equal(rig.sections[RW_ANSWER].count, 3);
	assert_false(rig.message.flags & RW_FLAG_AD);
	rig.setup.secure = false;
	build(SMALL_ROOT);
	assert_true(answer(name("com"), RW_TYPE_DS, true));
	assert_false(rig.message.flags & RW_FLAG_AD);
}

static void assert_ttls(const char *text, rw_section_t section, uint32_t ttl)
{
	assert_true(answer(name(text), RW_TYPE_DS, true));
	assert_true(rig.sections[section].count > 0);
	RW_EACH_RECORD (record, &rig.sections[section]) {
		assert_int_equal(record->ttl, ttl);
	}
}

static void test_ttls(void **state)
{
	(void)state;
	build(SMALL_ROOT);
	assert_ttls("com", RW_ANSWER, DAY);
	assert_ttls("net", RW_AUTHORITY, 3600);
	rig.setup.min_ttl = 4000;
	rig.setup.max_ttl = 5000;
	build(SMALL_ROOT);
	assert_ttls("com", RW_ANSWER, 5000);
	assert_ttls("junk", RW_AUTHORITY, 4000);
	rig.now.wall += 10 * DAY - 7;
	assert_ttls("com", RW_ANSWER, 7);
	assert_ttls("junk", RW_AUTHORITY, 7);
	rig.now.wall += 7;
	assert_leaves("com", RW_TYPE_DS);
}

static void test_deadline(void **state)
{
	(void)state;
	assert_leaves("junk", RW_TYPE_A); /* there is no table yet */
	rig.setup.deadline = (rw_root_time_t){rig.now.wall + 1, BOOTED + 1};
	build(SMALL_ROOT);
	assert_absent(name("junk"));
	rig.now.wall++;
	assert_leaves("junk", RW_TYPE_A);
	rig.now = (rw_root_time_t){NOON_2025_10_31 - DAY, BOOTED + 1};
	assert_leaves("junk", RW_TYPE_A);
	rw_root_table_renew(rig.table, (rw_root_time_t){NOON_2025_10_31, BOOTED + 2});
	assert_absent(name("junk"));
}

static void test_data_and_cuts_beneath_a_tld(void **state)
{
	(void)state;
	build(SOA NSEC(".", "a.EMPTY.", "NS SOA") CUT("a.empty.", "b.empty.") CUT(
		"b.empty.", "host.") "host. A 192.0.2.1\n" SIG("A") NSEC("host.", ".", "A"));
	assert_leaves("empty", RW_TYPE_DS);
	assert_leaves("a.empty", RW_TYPE_DS);
	assert_leaves("c.empty", RW_TYPE_A);
	assert_leaves("host", RW_TYPE_A);
	assert_leaves("host", RW_TYPE_DS);
	assert_absent(name("before"));
	assert_absent(name("follows"));
	assert_absent(name("last"));
}

static void test_what_cannot_be_proven_is_left(void **state)
{
	(void)state;
	build(SOA NSEC(".", "*.", "NS SOA") "*. A 192.0.2.1\n" SIG("A") NSEC("*.", "net.", "A")
		      CUT("net.", "."));
	assert_leaves("junk", RW_TYPE_A);
	assert_settles(name("net"), RW_TYPE_DS);

	build(SOA "com. NS ns.net.\n" DS("com.") "net. NS ns.net.\n"); /* no NSEC, as with NSEC3 */
	assert_leaves("junk", RW_TYPE_A);
	assert_leaves("net", RW_TYPE_DS);
	assert_leaves("www.net", RW_TYPE_A);
	assert_leaves(".", RW_TYPE_A);
	assert_refers(name("com"));

	build(SMALL_ROOT "net. DS 1 8 200 00\nns.orphan. A 192.0.2.1\n");
	assert_leaves("net", RW_TYPE_DS);
	assert_leaves("ns.orphan", RW_TYPE_A);

	build(SMALL_ROOT ". DNAME example.\n" SIG("DNAME"));
	assert_leaves("junk", RW_TYPE_A);
	assert_leaves("com", RW_TYPE_DS);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_real_zones),
		TEST(test_security_and_precedence),
		TEST(test_ttls),
		TEST(test_deadline),
		TEST(test_data_and_cuts_beneath_a_tld),
		TEST(test_what_cannot_be_proven_is_left),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
