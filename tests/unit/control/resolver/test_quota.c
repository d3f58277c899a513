/* Floods at servers that never reply. Zone "zN." is at the server 10.0.0.N by default. */
#include <stdio.h>

#include "rig.h"

enum { FLOOD = RW_MAX_TASKS + 1000, SLACK = 64, HEALTHY = 250, HEALTHY_BURST = 30 };

static void query(rig_t *rig, unsigned number, unsigned zone)
{
	char name[RW_NAME_TEXT_MAX];
	snprintf(name, sizeof(name), "n%u.z%u.", number, zone);
	rig_query(rig, name, RW_TYPE_A);
}

/* Leaves the delegation cached, and nothing in flight. */
static void delegate(rig_t *rig, unsigned zone, unsigned server)
{
	char name[32];
	char ns[RW_NAME_TEXT_MAX];
	char glue[RW_NAME_TEXT_MAX];
	snprintf(name, sizeof(name), "z%u.", zone);
	snprintf(ns, sizeof(ns), "%s NS ns.%s", name, name);
	snprintf(glue, sizeof(glue), "ns.%s A 10.0.0.%u", name, server);
	rig_query(rig, name, RW_TYPE_MX);
	rig_reply(rig_pending(rig), 0, "", ns, glue);
	rig_reply(rig_pending(rig), RW_FLAG_AA, "", "", "");
}

static size_t in_flight(const rig_t *rig)
{
	return rw_counter_get(&rw_engine_stats(rig->engine)->in_flight);
}

static void flood(rig_t *rig, unsigned zones)
{
	for (unsigned i = 0; i < FLOOD; i++) {
		query(rig, i, i % zones);
	}
	assert_int_equal(rig->outcome.rcode, RW_RCODE_SERVFAIL);
	assert_non_null(strstr(rig->outcome.reason, "too many"));
	assert_int_equal(rw_counter_get(&rw_engine_stats(rig->engine)->shed),
			 FLOOD - in_flight(rig));
}

static void assert_admitted(rig_t *rig, unsigned zone, unsigned count)
{
	unsigned delivered = rig->delivered;
	for (unsigned i = 0; i < count; i++) {
		query(rig, FLOOD + i, zone);
	}
	assert_int_equal(rig->delivered, delivered);
}

static void a_zone_holds_a_third_and_its_server_stays_open(void **state)
{
	rig_t *rig = *state;
	delegate(rig, 0, 0);
	delegate(rig, HEALTHY, 0);
	flood(rig, 1);
	assert_in_range(in_flight(rig), RW_MAX_TASKS / 3 - 1, RW_MAX_TASKS / 3 + 1);
	assert_string_equal(rig->outcome.reason, "too many resolutions in flight for z0.");
	assert_admitted(rig, HEALTHY, HEALTHY_BURST);
}

static void shed_names_are_not_cached_and_seats_come_back(void **state)
{
	rig_t *rig = *state;
	delegate(rig, 0, 0);
	flood(rig, 1);
	rig_reply(rig_pending(rig), RW_FLAG_AA, "", "", "");
	rig_reply(rig_pending(rig), RW_FLAG_AA, "", "", "");
	unsigned asked = rig->asked;
	query(rig, FLOOD - 1, 0);
	assert_int_equal(rig->asked, asked + 1);
	rig_pass_time(rig, RW_DEADLINE_MS);
	assert_admitted(rig, 0, RW_MAX_TASKS / 3);
}

static void a_server_of_many_zones_holds_half(void **state)
{
	enum { ZONES = 200 };
	rig_t *rig = *state;
	for (unsigned zone = 0; zone < ZONES; zone++) {
		delegate(rig, zone, 0);
	}
	delegate(rig, HEALTHY, HEALTHY);
	flood(rig, ZONES);
	assert_in_range(in_flight(rig), RW_MAX_TASKS / 3, RW_MAX_TASKS / 2);
	assert_admitted(rig, HEALTHY, HEALTHY_BURST);
}

static void a_client_holds_two_thirds_and_still_reaches_quiet_zones(void **state)
{
	enum { ZONES = 8 };
	rig_t *rig = *state;
	for (unsigned zone = 0; zone < ZONES; zone++) {
		delegate(rig, zone, zone);
	}
	delegate(rig, HEALTHY, HEALTHY);
	flood(rig, ZONES);
	assert_in_range(in_flight(rig), 2 * RW_MAX_TASKS / 3 - SLACK, 2 * RW_MAX_TASKS / 3 + SLACK);
	assert_admitted(rig, HEALTHY, HEALTHY_BURST);
	assert_true(rw_addr_parse(&rig->client, "203.0.113.1", 0));
	assert_admitted(rig, 0, HEALTHY_BURST);
}

static void a_client_of_many_zones_leaves_a_reserve_for_others(void **state)
{
	enum { ZONES = 200 };
	rig_t *rig = *state;
	for (unsigned zone = 0; zone < ZONES; zone++) {
		delegate(rig, zone, zone);
	}
	flood(rig, ZONES);
	assert_in_range(in_flight(rig), RW_MAX_TASKS / 2, RW_MAX_TASKS - RW_MAX_TASKS / 8);
	assert_true(rw_addr_parse(&rig->client, "203.0.113.1", 0));
	assert_admitted(rig, 0, HEALTHY_BURST);
}

static void a_name_holds_a_third_of_the_waiting_places(void **state)
{
	rig_t *rig = *state;
	for (unsigned i = 0; i < RW_MAX_CLIENTS; i++) {
		query(rig, 0, 0);
	}
	assert_int_equal(rig->asked, 1);
	assert_int_equal(RW_MAX_CLIENTS - rig->delivered, RW_MAX_CLIENTS / 3 + 1);
	assert_admitted(rig, HEALTHY, HEALTHY_BURST);
}

/* A signed alias with many signatures stays in its task while the target is silent. */
static void reply_with_a_heavy_alias(rig_exchange_t *exchange)
{
	enum { SIGNATURES = 8, BASE64_SIZE = 8000 };
	static char text[SIGNATURES * (BASE64_SIZE + 200)];
	const char *name = RW_NAME_TEXT(exchange->qname);
	char *at = text + sprintf(text, "%s CNAME to.%s\n", name, name);
	for (unsigned i = 0; i < SIGNATURES; i++) {
		at += sprintf(at, "%s RRSIG CNAME 13 2 60 2 1 %u z0. ", name, i);
		at = (char *)memset(at, 'A', BASE64_SIZE) + BASE64_SIZE;
		at += sprintf(at, "\n");
	}
	rig_reply(exchange, RW_FLAG_AA, text, "", "");
}

static void heavy_tasks_give_way_to_light_ones(void **state)
{
	rig_t *rig = *state;
	delegate(rig, 0, 0);
	delegate(rig, HEALTHY, HEALTHY);
	unsigned delivered = rig->delivered;
	for (unsigned i = 0; rig->delivered == delivered; i++) {
		query(rig, i, 0);
		reply_with_a_heavy_alias(&rig->pending[i]);
	}
	assert_string_equal(rig->outcome.reason, "out of memory");
	assert_in_range(in_flight(rig), RW_TASK_BYTES_MAX / (128 << 10), RW_TASK_BYTES_MAX / 48000);
	assert_admitted(rig, HEALTHY, HEALTHY_BURST);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_zone_holds_a_third_and_its_server_stays_open),
		RIG_TEST(shed_names_are_not_cached_and_seats_come_back),
		RIG_TEST(a_server_of_many_zones_holds_half),
		RIG_TEST(a_client_holds_two_thirds_and_still_reaches_quiet_zones),
		RIG_TEST(a_client_of_many_zones_leaves_a_reserve_for_others),
		RIG_TEST(a_name_holds_a_third_of_the_waiting_places),
		RIG_TEST(heavy_tasks_give_way_to_light_ones),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
