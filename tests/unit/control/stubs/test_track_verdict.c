#include "messages.h"

#include "track_verdict.h"

static const rw_egress_t egress = {.ipv4 = true, .ipv6 = true};

/* A digit is a host of 192.0.2.0/24, "p" is host 1 on port 5353, and "l" the loopback. */
static rw_addr_set_t set_of(const char *letters)
{
	rw_addr_set_t set = {0};
	for (; *letters != '\0'; letters++) {
		rw_addr_t addr = {{192, 0, 2, (uint8_t)(*letters - '0')}, RW_DNS_PORT, AF_INET};
		if (*letters == 'p' || *letters == 'l') {
			const char *text = *letters == 'p' ? "192.0.2.1:5353" : "127.0.0.1";
			assert_true(rw_addr_parse(&addr, text, RW_DNS_PORT));
		}
		assert_true(rw_addr_set_add(&set, &addr));
	}
	return set;
}

static rw_view_t view_of(const char *letters)
{
	return (rw_view_t){.hosts = {(const uint8_t *)"\2ns"},
			   .host_count = letters[0] != '\0',
			   .addrs = set_of(letters)};
}

static rw_findings_t findings_of(const char *serving, const char *dead, const char *child,
				 const char *parent)
{
	rw_findings_t found = {
		.entry.addrs = set_of(serving),
		.serving = set_of(serving),
		.dead = set_of(dead),
		.child = view_of(child),
		.parent = view_of(parent),
		.proposal_serves = true,
		.child_validates = true,
	};
	for (size_t i = 0; i < found.dead.count; i++) {
		rw_addr_set_add(&found.entry.addrs, &found.dead.items[i]);
	}
	return found;
}

static void test_each_situation_has_its_verdict(void **state)
{
	(void)state;
	static const struct {
		const char *serving, *dead, *child, *parent, *word;
		rw_track_action_t in_force, withdrawn;
	} rows[] = {
		{"12", "", "12", "12", "ok", RW_TRACK_KEEP, RW_TRACK_RESTORE},
		{"p", "", "1", "1", "ok", RW_TRACK_KEEP, RW_TRACK_RESTORE},
		{"12", "", "12", "1", "ok", RW_TRACK_KEEP, RW_TRACK_RESTORE},
		{"1", "", "1", "", "ok", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "", "", "", "ok", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "2", "12", "12", "degraded", RW_TRACK_KEEP, RW_TRACK_RESTORE},
		{"1", "", "12", "12", "partial", RW_TRACK_ADOPT, RW_TRACK_ADOPT},
		{"1", "", "12", "1", "partial", RW_TRACK_KEEP, RW_TRACK_RESTORE},
		{"1", "", "2", "2", "drift", RW_TRACK_ADOPT, RW_TRACK_ADOPT},
		{"12", "", "1", "1", "drift", RW_TRACK_ADOPT, RW_TRACK_ADOPT},
		{"1", "", "2", "1", "drift", RW_TRACK_KEEP, RW_TRACK_RESTORE},
		{"1", "", "2", "", "drift", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "", "l", "l", "drift", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "", "1", "2", "alarm", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "", "1", "12", "alarm", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "", "", "2", "alarm", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "", "2", "3", "alarm", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"1", "2", "12", "3", "alarm", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"", "1", "", "2", "moved", RW_TRACK_WITHDRAW, RW_TRACK_KEEP},
		{"", "1", "", "12", "moved", RW_TRACK_WITHDRAW, RW_TRACK_KEEP},
		{"", "p", "", "1", "down", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"", "1", "", "", "down", RW_TRACK_KEEP, RW_TRACK_KEEP},
		{"", "", "", "2", "down", RW_TRACK_KEEP, RW_TRACK_KEEP},
	};
	for (size_t i = 0; i < RW_COUNT_OF(rows); i++) {
		rw_findings_t found =
			findings_of(rows[i].serving, rows[i].dead, rows[i].child, rows[i].parent);
		rw_track_verdict_t verdict = rw_track_verdict(&found, &egress, false);
		if (strcmp(verdict.word, rows[i].word) != 0 || verdict.action != rows[i].in_force ||
		    rw_track_verdict(&found, &egress, true).action != rows[i].withdrawn) {
			fail_msg("row %zu: %s, action %d", i, verdict.word, verdict.action);
		}
	}
}

static void test_any_doubt_stops_an_adoption(void **state)
{
	(void)state;
	rw_findings_t found = findings_of("1", "", "2", "2");
	bool *doubts[] = {&found.proposal_serves, &found.child_validates, &found.child.has_gaps,
			  &found.child.is_bogus,  &found.parent.has_gaps, &found.parent.is_bogus};
	for (size_t i = 0; i < RW_COUNT_OF(doubts); i++) {
		assert_int_equal(rw_track_verdict(&found, &egress, false).action, RW_TRACK_ADOPT);
		*doubts[i] = !*doubts[i];
		assert_int_equal(rw_track_verdict(&found, &egress, false).action, RW_TRACK_KEEP);
		*doubts[i] = !*doubts[i];
	}
}

static void test_a_strange_name_at_the_parent_is_an_alarm(void **state)
{
	(void)state;
	rw_findings_t found = findings_of("1", "", "1", "1");
	found.parent.hosts[0] = TEST_NAME("ns.elsewhere");
	assert_true(rw_track_verdict(&found, &egress, false).alarm);
}

static void test_a_proposal_keeps_ports_and_leaves_out_the_loopback(void **state)
{
	(void)state;
	rw_findings_t found = findings_of("p3", "", "12l", "12l");
	rw_addr_set_t proposal;
	assert_true(rw_track_proposal(&found, &egress, &proposal));
	char text[RW_TRACK_DETAIL_MAX] = "";
	rw_track_describe(text, "new", &proposal);
	assert_string_equal(text, "new 192.0.2.1:5353 192.0.2.2");
}

static rw_addr_set_t random_set(uint64_t *seed)
{
	char letters[4] = "";
	for (uint32_t i = test_random_below(seed, sizeof(letters)); i-- > 0;) {
		letters[i] = "123pl"[test_random_below(seed, 5)];
	}
	return set_of(letters);
}

static void test_an_adoption_is_not_followed_by_another(void **state)
{
	(void)state;
	uint64_t seed = 1;
	unsigned adoptions = 0;
	for (unsigned round = 0; round < 2000; round++) {
		rw_findings_t found = findings_of("", "", "1", "1");
		found.serving = found.entry.addrs = random_set(&seed);
		found.child.addrs = random_set(&seed);
		found.parent.addrs = random_set(&seed);
		rw_addr_set_t proposal;
		if (rw_track_proposal(&found, &egress, &proposal)) {
			adoptions++;
			found.serving = found.entry.addrs = proposal;
			rw_track_verdict_t verdict = rw_track_verdict(&found, &egress, false);
			assert_int_equal(verdict.action, RW_TRACK_KEEP);
			assert_false(verdict.drift);
		}
	}
	assert_true(adoptions > 100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_each_situation_has_its_verdict),
		cmocka_unit_test(test_any_doubt_stops_an_adoption),
		cmocka_unit_test(test_a_strange_name_at_the_parent_is_an_alarm),
		cmocka_unit_test(test_a_proposal_keeps_ports_and_leaves_out_the_loopback),
		cmocka_unit_test(test_an_adoption_is_not_followed_by_another),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
