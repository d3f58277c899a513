#include <stdio.h>

#include "bounds.h"
#include "rig.h"

#define COM "192.0.2.2"
#define LEAF "192.0.2.3"
#define SOA "a.com. 300 SOA a. b. 1 2 3 4 60"

static void refer_to_com(rig_t *rig, const char *name, uint16_t type)
{
	rig_reply(rig_expect(rig, RIG_ROOT, name, type), 0, "", "com. 1000 NS ns.com.",
		  "ns.com. A " COM);
}

static rig_exchange_t *reach_leaf(rig_t *rig, const char *name, uint16_t type)
{
	rig_query(rig, name, type);
	refer_to_com(rig, name, type);
	rig_reply(rig_expect(rig, COM, name, type), 0, "", "a.com. 5000 NS ns.a.com.",
		  "ns.a.com. A " LEAF);
	return rig_expect(rig, LEAF, name, type);
}

static void equal_questions_merge(void **state)
{
	rig_t *rig = *state;
	rig_exchange_t *leaf = reach_leaf(rig, "www.a.com.", RW_TYPE_A);
	rig_query(rig, "www.a.com.", RW_TYPE_A);
	rig_reply(leaf, RW_FLAG_AA, "www.a.com. 60 A 1.1.1.1\nwww.a.com. 30 A 1.1.1.2", "", "");
	assert_int_equal(rig->asked, 3);
	assert_int_equal(rig->delivered, 2);
	assert_int_equal(rig->outcome.answer.count, 2);
	assert_int_equal(rig->outcome.answer.items[0].ttl, 30);
	assert_false(rw_engine_is_busy(rig->engine));
}

static void only_the_first_alias_is_believed(void **state)
{
	rig_t *rig = *state;
	rig_reply(reach_leaf(rig, "www.a.com.", RW_TYPE_A), RW_FLAG_AA,
		  "www.a.com. CNAME B.com.\nb.com. A 6.6.6.6", "", "");
	rig_reply(rig_expect(rig, COM, "b.com.", RW_TYPE_A), RW_FLAG_AA, "b.com. 9 A 1.1.1.1", "",
		  "");
	assert_int_equal(rig->outcome.answer.count, 2);
	assert_memory_equal(rig->outcome.answer.items[1].rdata, "\1\1\1\1", 4);

	/* The alias outlives its target, and is not asked for again. */
	rig_pass_time(rig, 10000);
	rig_query(rig, "www.a.com.", RW_TYPE_A);
	rig_expect(rig, COM, "b.com.", RW_TYPE_A);
}

static void glue_out_of_bailiwick_is_looked_up(void **state)
{
	rig_t *rig = *state;
	rig_query(rig, "a.com.", RW_TYPE_MX);
	refer_to_com(rig, "a.com.", RW_TYPE_MX);
	rig_reply(rig_expect(rig, COM, "a.com.", RW_TYPE_MX), 0, "", "a.com. NS ns.net.",
		  "ns.net. A 6.6.6.6");
	rig_reply(rig_expect(rig, RIG_ROOT, "ns.net.", RW_TYPE_A), RW_FLAG_AA, "ns.net. A " LEAF,
		  "", "");
	rig_expect(rig, LEAF, "a.com.", RW_TYPE_MX);
}

static void a_delegation_ends_with_the_one_above_it(void **state)
{
	rig_t *rig = *state;
	rig_reply(reach_leaf(rig, "www.a.com.", RW_TYPE_A), RW_FLAG_AA, "www.a.com. A 1.1.1.1",
		  "a.com. 80000 NS ns.a.com.", "ns.a.com. 80000 A " LEAF);
	rig_pass_time(rig, 1000 * 1000);
	rig_query(rig, "new.a.com.", RW_TYPE_A);
	rig_expect(rig, RIG_ROOT, "new.a.com.", RW_TYPE_A);
}

static void a_denial_lasts_as_its_soa_says(void **state)
{
	rig_t *rig = *state;
	rig_reply(reach_leaf(rig, "no.a.com.", RW_TYPE_A), RW_FLAG_AA | RW_RCODE_NXDOMAIN, "", SOA,
		  "");
	rig_pass_time(rig, 59000);
	rig_query(rig, "no.a.com.", RW_TYPE_A);
	assert_int_equal(rig->outcome.rcode, RW_RCODE_NXDOMAIN);
	assert_int_equal(rig->outcome.authority.items[0].ttl, 1);
	rig_pass_time(rig, 1000);
	rig_query(rig, "no.a.com.", RW_TYPE_A);
	rig_expect(rig, LEAF, "no.a.com.", RW_TYPE_A);
}

static void minimisation_is_relaxed(void **state)
{
	rig_t *rig = *state;
	rig->settings.qname_minimisation = true;
	rig_query(rig, "x.y.z.com.", RW_TYPE_MX);
	refer_to_com(rig, "com.", RW_TYPE_A);
	rig_reply(rig_expect(rig, COM, "z.com.", RW_TYPE_A), RW_FLAG_AA, "",
		  "com. SOA a. b. 1 2 3 4 9", "");
	rig_reply(rig_expect(rig, COM, "y.z.com.", RW_TYPE_A), RW_FLAG_AA | RW_RCODE_NXDOMAIN, "",
		  "", "");
	rig_expect(rig, COM, "x.y.z.com.", RW_TYPE_MX);
	rig_query(rig, "w.z.com.", RW_TYPE_TXT);
	rig_expect(rig, COM, "w.z.com.", RW_TYPE_TXT);
}

static void servers_that_need_each_other_fail_at_once(void **state)
{
	rig_t *rig = *state;
	rig_query(rig, "a.", RW_TYPE_MX);
	rig_reply(rig_expect(rig, RIG_ROOT, "a.", RW_TYPE_MX), 0, "", "a. NS ns.b.", "");
	rig_reply(rig_expect(rig, RIG_ROOT, "ns.b.", RW_TYPE_A), 0, "", "b. NS ns.a.", "");
	assert_int_equal(rig->outcome.rcode, RW_RCODE_SERVFAIL);
	assert_string_equal(rig->outcome.reason, "no address found for any server of a.");
	assert_false(rw_engine_is_busy(rig->engine));
}

static void endless_glueless_referrals_use_up_one_budget(void **state)
{
	rig_t *rig = *state;
	rig_query(rig, "start.", RW_TYPE_A);
	for (rig_exchange_t *next = rig_pending(rig); next != NULL; next = rig_pending(rig)) {
		char referral[4 * RW_NAME_TEXT_MAX];
		const char *zone = RW_NAME_TEXT(next->qname);
		snprintf(referral, sizeof(referral), "%s NS a%u.\n%s NS b%u.", zone, rig->asked,
			 zone, rig->asked);
		rig_reply(next, 0, "", referral, "");
		assert_in_range(rig->asked, 1, RW_MAX_SUBTASKS + 1);
	}
	assert_int_equal(rig->delivered, 1);
	assert_int_equal(rig->outcome.rcode, RW_RCODE_SERVFAIL);
}

static void failures_are_cached_and_back_off(void **state)
{
	rig_t *rig = *state;
	for (unsigned ttl = RW_FAILURE_TTL_MIN; ttl <= 4 * RW_FAILURE_TTL_MIN; ttl *= 2) {
		rig_query(rig, "a.", RW_TYPE_A);
		for (unsigned try = 0; try < RW_MAX_TRIES; try++) {
			rig_time_out(rig_expect(rig, RIG_ROOT, "a.", RW_TYPE_A));
		}
		assert_int_equal(rig->outcome.ede, RW_EDE_NO_REACHABLE_AUTHORITY);
		rig_pass_time(rig, (ttl - 1) * 1000);
		rig_query(rig, "a.", RW_TYPE_A);
		assert_null(rig_pending(rig));
		rig_pass_time(rig, 1000);
	}
}

static void the_deadline_ends_a_resolution(void **state)
{
	rig_t *rig = *state;
	reach_leaf(rig, "www.a.com.", RW_TYPE_A);
	rig_pass_time(rig, RW_DEADLINE_MS);
	assert_null(rig_pending(rig));
	assert_string_equal(rig->outcome.reason, "gave up at a.com. after 10 seconds");
}

static void an_alias_to_a_special_name_stays_local(void **state)
{
	rig_t *rig = *state;
	rig_reply(reach_leaf(rig, "www.a.com.", RW_TYPE_A), RW_FLAG_AA, "www.a.com. CNAME x.onion.",
		  "", "");
	assert_int_equal(rig->outcome.rcode, RW_RCODE_NXDOMAIN);
	assert_int_equal(rig->asked, 3);
}

static void a_load_balancer_may_deny_with_the_zone_above(void **state)
{
	rig_t *rig = *state;
	rig_reply(reach_leaf(rig, "a.com.", RW_TYPE_AAAA), RW_FLAG_AA, "",
		  "com. SOA a. b. 1 2 3 4 60\ncom. NS ns.com.", "");
	assert_int_equal(rig->delivered, 1);
	assert_int_equal(rig->outcome.rcode, RW_RCODE_NOERROR);
	assert_int_equal(rig->outcome.authority.count, 0);
}

static void an_alias_at_an_apex_hides_neither_ds_nor_keys(void **state)
{
	rig_t *rig = *state;
	rig_reply(reach_leaf(rig, "a.com.", RW_TYPE_A), RW_FLAG_AA, "a.com. CNAME x.onion.", "",
		  "");
	rig_query(rig, "a.com.", RW_TYPE_DS);
	rig_expect(rig, COM, "a.com.", RW_TYPE_DS);
	rig_query(rig, "a.com.", RW_TYPE_DNSKEY);
	rig_expect(rig, LEAF, "a.com.", RW_TYPE_DNSKEY);
}

/* The only anchor, and one that no key matches. */
static void anchor_the_leaf(rig_t *rig)
{
	static const uint8_t rdata[4 + 32] = {0, 1, 13, 2};
	rw_record_t ds = {(const uint8_t *)"\1a\3com", rdata, 3600, RW_TYPE_DS, sizeof(rdata)};
	rig->published.trust = rw_trust_new(&(rw_records_t){&ds, 1, 1}, NULL, 0);
}

static void an_insecure_dname_does_not_outrank_an_anchor(void **state)
{
	rig_t *rig = *state;
	anchor_the_leaf(rig);
	rig_query(rig, "www.a.com.", RW_TYPE_A);
	refer_to_com(rig, "www.a.com.", RW_TYPE_A);
	rig_reply(rig_expect(rig, COM, "www.a.com.", RW_TYPE_A), RW_FLAG_AA, "com. DNAME onion.",
		  "", "");
	rig_reply(rig_expect(rig, COM, "ns.com.", RW_TYPE_A), RW_FLAG_AA, "ns.com. A " COM, "", "");
	assert_int_equal(rig->delivered, 1);
	assert_int_equal(rig->outcome.security, RW_BOGUS);
}

static void a_bogus_reply_rules_out_a_stale_answer(void **state)
{
	static const char key[] = "a.com. 5 DNSKEY 257 3 13 AAAA";
	rig_t *rig = *state;
	rig->settings.serve_stale = true;
	rig_reply(reach_leaf(rig, "a.com.", RW_TYPE_DNSKEY), RW_FLAG_AA, key, "", "");
	rig_pass_time(rig, 6000);
	anchor_the_leaf(rig);
	rig_query(rig, "a.com.", RW_TYPE_DNSKEY);
	rig_reply(rig_expect(rig, LEAF, "a.com.", RW_TYPE_DNSKEY), RW_FLAG_AA, key, "", "");
	rig_pass_time(rig, RW_DEADLINE_MS);
	assert_int_equal(rig->delivered, 2);
	assert_int_equal(rig->outcome.rcode, RW_RCODE_SERVFAIL);
}

static void fail_everywhere(rig_t *rig)
{
	for (rig_exchange_t *next = rig_pending(rig); next != NULL; next = rig_pending(rig)) {
		rig_reply(next, RW_RCODE_SERVFAIL, "", "", "");
	}
}

static void a_new_alias_does_not_renew_a_stale_target(void **state)
{
	rig_t *rig = *state;
	rig->settings.serve_stale = true;
	rig_reply(reach_leaf(rig, "www.a.com.", RW_TYPE_A), RW_FLAG_AA, "www.a.com. 5 A 1.1.1.1",
		  "", "");
	rig_pass_time(rig, (RW_STALE_MAX_AGE - 100) * 1000);
	rig_query(rig, "www.a.com.", RW_TYPE_A);
	fail_everywhere(rig);
	rig_query(rig, "alias.", RW_TYPE_A);
	rig_reply(rig_pending(rig), RW_FLAG_AA, "alias. CNAME www.a.com.", "", "");
	for (int round = 0; round < 2; round++) {
		assert_int_equal(rig->outcome.ede, RW_EDE_STALE);
		assert_int_equal(rig->outcome.answer.count, 2);
		assert_int_equal(rig->outcome.answer.items[1].ttl, RW_STALE_TTL);
		rig_pass_time(rig, 60 * 1000);
		rig_query(rig, "alias.", RW_TYPE_A);
		fail_everywhere(rig);
	}
	assert_int_equal(rig->outcome.rcode, RW_RCODE_SERVFAIL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(equal_questions_merge),
		RIG_TEST(only_the_first_alias_is_believed),
		RIG_TEST(glue_out_of_bailiwick_is_looked_up),
		RIG_TEST(a_delegation_ends_with_the_one_above_it),
		RIG_TEST(a_denial_lasts_as_its_soa_says),
		RIG_TEST(minimisation_is_relaxed),
		RIG_TEST(servers_that_need_each_other_fail_at_once),
		RIG_TEST(endless_glueless_referrals_use_up_one_budget),
		RIG_TEST(failures_are_cached_and_back_off),
		RIG_TEST(the_deadline_ends_a_resolution),
		RIG_TEST(an_alias_to_a_special_name_stays_local),
		RIG_TEST(a_load_balancer_may_deny_with_the_zone_above),
		RIG_TEST(an_alias_at_an_apex_hides_neither_ds_nor_keys),
		RIG_TEST(an_insecure_dname_does_not_outrank_an_anchor),
		RIG_TEST(a_bogus_reply_rules_out_a_stale_answer),
		RIG_TEST(a_new_alias_does_not_renew_a_stale_target),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
