#include <stdio.h>

#include "messages.h"
#include "rootward/rpz.h"
#include "rootward/zonedata.h"

typedef struct policy {
	rw_rpz_zone_t *zones[2];
	rw_rpz_t *rpz;
} policy_t;

static rw_rpz_zone_t *compile(const char *rules)
{
	static char text[1 << 16];
	int size = snprintf(text, sizeof(text), "@ SOA a. b. 1 2 3 4 5\n@ NS a.\n%s\n", rules);
	rw_error_t error;
	rw_zonedata_t *data = rw_zonedata_from_text(TEST_NAME("rpz"), RW_ZONEDATA_ROOT_LIMITS, text,
						    (size_t)size, &error);
	assert_non_null(data);
	const rw_records_t *records = rw_zonedata_records(data);
	rw_rpz_zone_t *zone = rw_rpz_zone_new(rw_records_find(records, NULL, RW_TYPE_SOA),
					      records->items, records->count, &error);
	assert_non_null(zone);
	rw_zonedata_free(data);
	return zone;
}

static policy_t policy_new(const char *first, const char *second)
{
	policy_t policy = {.zones = {compile(first), compile(second)}};
	policy.rpz = rw_rpz_new((rw_rpz_member_t[]){{policy.zones[0], 0}, {policy.zones[1], 1}}, 2);
	return policy;
}

static void policy_free(policy_t *policy)
{
	rw_rpz_free(policy->rpz);
	rw_rpz_zone_free(policy->zones[0]);
	rw_rpz_zone_free(policy->zones[1]);
}

/* RW_RPZ_ACTIONS without a match. */
static rw_rpz_action_t action_of(const rw_rpz_match_t *match)
{
	return match->member != NULL ? match->action : RW_RPZ_ACTIONS;
}

static rw_rpz_action_t for_name(const policy_t *policy, const uint8_t *name)
{
	rw_rpz_match_t match = {0};
	rw_rpz_match_name(policy->rpz, name, &match);
	return action_of(&match);
}

static rw_rpz_action_t offer_address(const policy_t *policy, rw_rpz_match_t *match,
				     const char *text)
{
	rw_addr_t address;
	assert_true(rw_addr_parse(&address, text, 0));
	bool is_ipv4 = address.family == AF_INET;
	rw_record_t record = {.rdata = address.bytes,
			      .type = is_ipv4 ? RW_TYPE_A : RW_TYPE_AAAA,
			      .size = is_ipv4 ? 4 : 16};
	rw_rpz_match_record(policy->rpz, &record, match);
	return action_of(match);
}

static void addresses_are_read_in_every_spelling(void **state)
{
	(void)state;
	static const char *const cases[][3] = {
		{"24.0.2.0.192", "192.0.2.255", "192.0.3.0"},
		{"1.0.0.0.128", "255.0.0.1", "8000::1"},
		{"128.1.zz", "::1", "::2"},
		{"32.zz.db8.2001", "2001:db8:1::", "32.1.13.184"},
		{"128.3.zz.db8.2001", "2001:db8::3", "2001:db8::2"},
		{"127.8.7.6.5.4.3.2.1", "1:2:3:4:5:6:7:9", "1:2:3:4:5:6:7:7"},
		{"8.zz", "1::", "100::"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		char rule[80];
		snprintf(rule, sizeof(rule), "%s.rpz-ip CNAME .", cases[i][0]);
		policy_t policy = policy_new(rule, "");
		assert_int_equal(offer_address(&policy, &(rw_rpz_match_t){0}, cases[i][1]),
				 RW_RPZ_NXDOMAIN);
		assert_int_equal(offer_address(&policy, &(rw_rpz_match_t){0}, cases[i][2]),
				 RW_RPZ_ACTIONS);
		policy_free(&policy);
	}
}

static void bad_rules_are_counted_and_left_out(void **state)
{
	(void)state;
	rw_rpz_zone_t *zone = compile("rpz-ip CNAME .\n"
				      "0.0.0.0.0.rpz-ip CNAME .\n"
				      "33.1.2.0.192.rpz-ip CNAME .\n"
				      "24.1.2.0.192.rpz-ip CNAME .\n"
				      "24.2.0.192.rpz-ip CNAME .\n"
				      "32.256.2.0.192.rpz-client-ip CNAME .\n"
				      "128.1.zz.2.zz.3.rpz-ip CNAME .\n"
				      "*.0.2.0.192.rpz-ip CNAME .\n"
				      "a.rpz-future CNAME .\n"
				      "a CNAME rpz-future.\n"
				      "b NS elsewhere.\n"
				      "a.rpz-nsdname CNAME .\n");
	const rw_rpz_census_t *census = rw_rpz_zone_census(zone);
	assert_int_equal(census->triggers[RW_RPZ_INVALID], 10);
	assert_int_equal(census->triggers[RW_RPZ_NSDNAME], 1);
	assert_int_equal(census->rules, 0);
	rw_rpz_zone_free(zone);
}

static void zones_outrank_triggers_and_those_prefixes(void **state)
{
	(void)state;
	policy_t policy = policy_new("8.0.0.0.10.rpz-ip CNAME .\n"
				     "24.0.0.0.10.rpz-ip CNAME *.\n"
				     "24.0.1.0.10.rpz-ip CNAME rpz-drop.\n"
				     "first CNAME rpz-tcp-only.",
				     "32.1.0.0.10.rpz-ip A 192.0.2.1\n"
				     "* CNAME rpz-passthru.");
	rw_rpz_match_t match = {0};
	rw_rpz_match_name(policy.rpz, TEST_NAME("other"), &match);
	assert_true(rw_rpz_may_be_outranked(policy.rpz, &match));
	assert_int_equal(offer_address(&policy, &match, "10.9.9.9"), RW_RPZ_NXDOMAIN);
	assert_int_equal(offer_address(&policy, &match, "10.0.1.1"), RW_RPZ_DROP);
	assert_int_equal(offer_address(&policy, &match, "10.0.0.1"), RW_RPZ_NODATA);
	assert_int_equal(offer_address(&policy, &match, "10.0.1.1"), RW_RPZ_NODATA);
	rw_rpz_match_name(policy.rpz, TEST_NAME("first"), &match);
	assert_false(rw_rpz_may_be_outranked(policy.rpz, &match));
	assert_int_equal(offer_address(&policy, &match, "10.0.0.1"), RW_RPZ_TCP_ONLY);
	assert_int_equal(for_name(&policy, RW_NAME_ROOT), RW_RPZ_ACTIONS);
	policy_free(&policy);
}

enum { RULES = 60, NAMES = 32 };

/* Few letters, so that names share their ends. Some are deeper than a depth has bits. */
static void draw_name(uint64_t *seed, char text[RW_NAME_MAX])
{
	unsigned drawn = 1 + test_random_below(seed, 5);
	unsigned labels = drawn + (test_random_below(seed, 4) == 0 ? 60 : 0);
	for (unsigned i = 0; i < labels; i++) {
		text += sprintf(text, "%s%c", i > 0 ? "." : "",
				i < drawn ? 'a' + test_random_below(seed, 4) : 'x');
	}
}

/* Even rules are exact and give NXDOMAIN; odd ones are wildcards whose action is their depth. */
static rw_rpz_action_t expected_action(char rules[RULES][RW_NAME_MAX], const uint8_t *name)
{
	unsigned deepest = 0;
	for (size_t i = 0; i < RULES; i++) {
		const uint8_t *key = TEST_NAME(rules[i]);
		if (i % 2 == 0 && rw_name_equal(name, key)) {
			return RW_RPZ_NXDOMAIN;
		}
		if (i % 2 == 1 && rw_name_below(name, key)) {
			deepest = RW_MAX(deepest, rw_name_labels(key));
		}
	}
	return deepest == 0 ? RW_RPZ_ACTIONS : deepest % 2 ? RW_RPZ_DROP : RW_RPZ_NODATA;
}

static policy_t draw_policy(uint64_t *seed, char rules[RULES][RW_NAME_MAX])
{
	char text[RULES * RW_NAME_MAX];
	char *end = text;
	for (size_t i = 0; i < RULES; i++) {
		draw_name(seed, rules[i]);
		bool is_odd_depth = rw_name_labels(TEST_NAME(rules[i])) % 2;
		end += sprintf(end, "%s%s CNAME %s\n", i % 2 ? "*." : "", rules[i],
			       i % 2 == 0     ? "."
			       : is_odd_depth ? "rpz-drop."
					      : "*.");
	}
	return policy_new("", text);
}

static void names_match_as_in_a_plain_search(void **state)
{
	(void)state;
	for (uint64_t round = 0, seed = 1; round < 40; round++) {
		char rules[RULES][RW_NAME_MAX];
		policy_t policy = draw_policy(&seed, rules);
		uint8_t names[NAMES][RW_NAME_MAX];
		rw_key_t keys[NAMES];
		const rw_key_t *pointers[NAMES];
		uint32_t matches = 0;
		for (size_t i = 0; i < NAMES; i++) {
			char text[RW_NAME_MAX];
			draw_name(&seed, text);
			const uint8_t *name = test_name_parse(names[i], text);
			keys[i] = rw_key_make(RW_KIND_ANSWER, name, rw_name_size(name), RW_TYPE_A);
			pointers[i] = &keys[i];
			assert_int_equal(for_name(&policy, name), expected_action(rules, name));
			matches |= (uint32_t)(for_name(&policy, name) != RW_RPZ_ACTIONS) << i;
		}
		assert_int_equal(rw_rpz_screen(policy.rpz, pointers, NAMES) & matches, matches);
		policy_free(&policy);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(addresses_are_read_in_every_spelling),
		cmocka_unit_test(bad_rules_are_counted_and_left_out),
		cmocka_unit_test(zones_outrank_triggers_and_those_prefixes),
		cmocka_unit_test(names_match_as_in_a_plain_search),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
