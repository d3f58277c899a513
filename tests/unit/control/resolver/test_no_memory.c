/* Each allocation of a validated resolution fails in turn. The ASan build finds what leaks. */
#include <stdio.h>

#include "famine.h"
#include "messages.h"
#include "rig.h"

#define SERVER "192.0.2.2"
#define LEAF "192.0.2.3"

enum { TEXT_MAX = 2048, LINES_MAX = 16, WALL = 1800000000, DAY = 86400 };

/* The reply of one server to one name and type. */
typedef struct line {
	const char *server, *name;
	uint16_t type, flags;
	char sections[RW_SECTIONS][TEXT_MAX];
} line_t;

typedef struct script {
	line_t lines[LINES_MAX];
	size_t count;
	test_section_t anchor;
} script_t;

typedef struct scene {
	const char *name;
	uint8_t rcode;
	rw_security_t security;
	size_t answers;
} scene_t;

static line_t *add_line(script_t *script, const char *server, const char *name, uint16_t type,
			uint16_t flags)
{
	line_t *line = &script->lines[script->count++];
	*line = (line_t){.server = server, .name = name, .type = type, .flags = flags};
	return line;
}

static void add_text(char *section, const char *text)
{
	size_t used = strlen(section);
	snprintf(section + used, TEXT_MAX - used, "%s\n", text);
}

static void add_record(char *section, const ldns_rr *rr)
{
	char *text = ldns_rr2str(rr);
	add_text(section, text);
	free(text);
}

/* Takes `rr` over. */
static void add_signed(char *section, const ldns_key_list *keys, ldns_rr *rr)
{
	ldns_rr_list *set = ldns_rr_list_new();
	ldns_rr_list_push_rr(set, rr);
	ldns_rr_list *signatures = ldns_sign_public(set, (ldns_key_list *)keys);
	add_record(section, rr);
	add_record(section, ldns_rr_list_rr(signatures, 0));
	ldns_rr_list_deep_free(signatures);
	ldns_rr_list_deep_free(set);
}

static ldns_rr *record(const char *text)
{
	ldns_rr *rr = NULL;
	assert_int_equal(ldns_rr_new_frm_str(&rr, text, 3600, NULL, NULL), LDNS_STATUS_OK);
	return rr;
}

/* Also scripts the DNSKEY reply. The caller frees the list and `ds`. */
static ldns_key_list *new_keys(script_t *script, const char *server, const char *zone, ldns_rr **ds)
{
	ldns_key *key = ldns_key_new_frm_algorithm(LDNS_SIGN_RSASHA256, 1024);
	ldns_key_set_pubkey_owner(key, ldns_dname_new_frm_str(zone));
	ldns_key_set_inception(key, WALL - DAY);
	ldns_key_set_expiration(key, WALL + DAY);
	ldns_rr *dnskey = ldns_key2rr(key);
	ldns_key_set_keytag(key, ldns_calc_keytag(dnskey));
	*ds = ldns_key_rr2ds(dnskey, LDNS_SHA256);
	ldns_key_list *keys = ldns_key_list_new();
	ldns_key_list_push_key(keys, key);
	add_signed(add_line(script, server, zone, RW_TYPE_DNSKEY, RW_FLAG_AA)->sections[RW_ANSWER],
		   keys, dnskey);
	return keys;
}

static void script_leaf(script_t *script, const ldns_key_list *keys)
{
	line_t *line = add_line(script, LEAF, "alias.a.", RW_TYPE_A, RW_FLAG_AA);
	add_signed(line->sections[RW_ANSWER], keys, record("alias.a. CNAME www.a."));
	line = add_line(script, LEAF, "www.a.", RW_TYPE_A, RW_FLAG_AA);
	add_signed(line->sections[RW_ANSWER], keys, record("www.a. A 1.1.1.1"));
	line = add_line(script, LEAF, "no.a.", RW_TYPE_A, RW_FLAG_AA | RW_RCODE_NXDOMAIN);
	add_signed(line->sections[RW_AUTHORITY], keys, record("a. SOA a. b. 1 2 3 4 3600"));
	add_signed(line->sections[RW_AUTHORITY], keys, record("a. NSEC www.a. NS SOA RRSIG NSEC"));
	line = add_line(script, LEAF, "stripped.a.", RW_TYPE_A, RW_FLAG_AA);
	add_text(line->sections[RW_ANSWER], "stripped.a. A 6.6.6.6");
	line = add_line(script, LEAF, "forged.a.", RW_TYPE_A, RW_FLAG_AA);
	add_signed(line->sections[RW_ANSWER], keys, record("forged.a. A 1.1.1.1"));
	add_text(line->sections[RW_ANSWER], "forged.a. A 6.6.6.6");
}

/* The signed zone "a." has no glue: its server's name is in "b.". */
static int write_script(void **state)
{
	script_t *script = calloc(1, sizeof(*script));
	ldns_rr *ds = NULL;
	ldns_key_list *root = new_keys(script, RIG_ROOT, ".", &ds);
	test_section_push(&script->anchor, ds);
	ldns_key_list *leaf = new_keys(script, LEAF, "a.", &ds);
	line_t *line = add_line(script, RIG_ROOT, "a.", RW_TYPE_DS, RW_FLAG_AA);
	add_signed(line->sections[RW_ANSWER], root, ldns_rr_clone(ds));
	line = add_line(script, RIG_ROOT, "a.", 0, 0);
	add_text(line->sections[RW_AUTHORITY], "a. NS ns.b.");
	add_signed(line->sections[RW_AUTHORITY], root, ds);
	line = add_line(script, RIG_ROOT, "b.", 0, 0);
	add_text(line->sections[RW_AUTHORITY], "b. NS glue.b.");
	add_text(line->sections[RW_ADDITIONAL], "glue.b. A " SERVER);
	line = add_line(script, SERVER, "ns.b.", RW_TYPE_A, RW_FLAG_AA);
	add_text(line->sections[RW_ANSWER], "ns.b. A " LEAF);
	script_leaf(script, leaf);
	ldns_key_list_free(root);
	ldns_key_list_free(leaf);
	*state = script;
	return 0;
}

static int free_script(void **state)
{
	script_t *script = *state;
	test_section_clear(&script->anchor);
	free(script);
	return 0;
}

/* A line without a type is a referral, for all names beneath its own. */
static bool matches(const line_t *line, const rig_exchange_t *exchange)
{
	rw_addr_t server;
	assert_true(rw_addr_parse(&server, line->server, RW_DNS_PORT));
	const uint8_t *name = TEST_NAME(line->name);
	return rw_addr_equal(&server, &exchange->question.server) &&
	       (line->type == 0 ? rw_name_within(exchange->qname, name)
				: line->type == exchange->question.qtype &&
					  rw_name_equal(exchange->qname, name));
}

static void hear_in_famine(void *context, const rw_exchange_result_t *result)
{
	const rig_exchange_t *exchange = context;
	famine.is_on = true;
	exchange->done(exchange->context, result);
	famine.is_on = false;
}

static void reply_by_script(const script_t *script, rig_exchange_t *exchange)
{
	rig_exchange_t original = *exchange;
	exchange->done = hear_in_famine;
	exchange->context = &original;
	for (const line_t *line = script->lines; line < script->lines + script->count; line++) {
		if (matches(line, exchange)) {
			rig_reply(exchange, line->flags, line->sections[RW_ANSWER],
				  line->sections[RW_AUTHORITY], line->sections[RW_ADDITIONAL]);
			return;
		}
	}
	rig_reply(exchange, RW_RCODE_REFUSED, "", "", "");
}

/* True if the outcome is the true one. The only other that may come is a failure with a reason. */
static bool play(rig_t *rig, const script_t *script, const scene_t *scene)
{
	unsigned delivered = rig->delivered;
	famine.is_on = true;
	rig_query(rig, scene->name, RW_TYPE_A);
	famine.is_on = false;
	for (rig_exchange_t *next = rig_pending(rig); next != NULL; next = rig_pending(rig)) {
		reply_by_script(script, next);
	}
	assert_int_equal(rig->delivered, delivered + 1);
	assert_false(rw_engine_is_busy(rig->engine));
	const rw_link_t *outcome = &rig->outcome;
	bool is_true = outcome->rcode == scene->rcode && outcome->security == scene->security &&
		       outcome->answer.count == scene->answers;
	if (!is_true && (!rw_link_is_failure(outcome) || outcome->reason == NULL)) {
		fail_msg("%s is wrong after allocation %u failed", scene->name, famine.first);
	}
	return is_true;
}

/* Returns whether the resolution got as far as the failing allocation. */
static bool play_with_famine(script_t *script, const scene_t *scene, unsigned first, unsigned last)
{
	void *state = NULL;
	rig_set_up(&state);
	rig_t *rig = state;
	rig->settings.qname_minimisation = true;
	rig->published.trust = rw_trust_new(&(rw_records_t){script->anchor.records, 1, 1}, NULL, 0);
	famine = (famine_t){.first = first, .last = last};
	bool is_true = play(rig, script, scene);
	bool has_struck = famine.seen >= first;
	assert_true(is_true || has_struck);

	/* Nothing wrong was cached, and no failure stays for long. */
	famine.last = 0;
	rig_pass_time(rig, RW_FAILURE_TTL_MIN * 1000);
	if (!play(rig, script, scene)) {
		fail_msg("allocation %u had a lasting effect: %s", first, rig->outcome.reason);
	}
	rig_tear_down(&state);
	return has_struck;
}

static void starve(script_t *script, const scene_t *scene)
{
	enum { ALLOCATIONS_MIN = 50 };
	/* OpenSSL sets itself up once, and never recovers from a failure in that. */
	play_with_famine(script, scene, UINT_MAX, 0);
	unsigned nth = 1;
	while (play_with_famine(script, scene, nth, nth)) {
		play_with_famine(script, scene, nth++, UINT_MAX);
	}
	print_message("%s: %u allocations\n", scene->name, nth - 1);
	assert_true(nth > ALLOCATIONS_MIN);
}

static void a_secure_chain(void **state)
{
	starve(*state, &(scene_t){"alias.a.", RW_RCODE_NOERROR, RW_SECURE, 4});
}

static void a_secure_denial(void **state)
{
	starve(*state, &(scene_t){"no.a.", RW_RCODE_NXDOMAIN, RW_SECURE, 0});
}

static void an_answer_without_its_signature(void **state)
{
	starve(*state, &(scene_t){"stripped.a.", RW_RCODE_NOERROR, RW_BOGUS, 1});
}

static void an_answer_with_a_forged_record(void **state)
{
	starve(*state, &(scene_t){"forged.a.", RW_RCODE_NOERROR, RW_BOGUS, 3});
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_secure_chain),
		cmocka_unit_test(a_secure_denial),
		cmocka_unit_test(an_answer_without_its_signature),
		cmocka_unit_test(an_answer_with_a_forged_record),
	};
	return !famine_include_openssl() ||
	       cmocka_run_group_tests(tests, write_script, free_script) != 0;
}
