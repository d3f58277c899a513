#include "rootward/rcu.h"
#include "rootward/stubs.h"
#include "unit.h"

#define ZONE ((const uint8_t *)"\4zone")
#define FOLLOWED "stub-zones: {zone: zone, addresses: 192.0.2.1, track: follow"

typedef struct fixture {
	rw_tables_t tables;
	rw_stubs_t *stubs;
} fixture_t;

static int set_up(void **state)
{
	static fixture_t fixture;
	rw_rcu_register();
	fixture.stubs = rw_stubs_new(&fixture.tables);
	*state = &fixture;
	return fixture.stubs == NULL;
}

static int tear_down(void **state)
{
	const fixture_t *fixture = *state;
	rw_stubs_free(fixture->stubs);
	rw_rcu_unregister();
	rw_rcu_barrier();
	return 0;
}

static void configure(const fixture_t *fixture, const char *text)
{
	rw_error_t error;
	rw_config_t *config = rw_config_parse(text, strlen(text), "c", &error);
	assert_non_null(config);
	assert_true(rw_stubs_configure(fixture->stubs, config, &error));
	rw_config_free(config);
}

static rw_zones_t *served_by(uint8_t host)
{
	const rw_addr_t addr = {{192, 0, 2, host}, 53, AF_INET};
	return rw_zones_new(&(rw_zone_t){ZONE, RW_ZONE_STUB, .addrs = &addr, .addr_count = 1}, 1);
}

static void adopt(const fixture_t *fixture, uint8_t host)
{
	rw_zones_t *servers = served_by(host);
	assert_true(rw_stubs_adopt(fixture->stubs, rw_zones_at(servers, 0)));
	rw_zones_free(servers);
}

/* The last byte of the zone's address after a publication, or 0 if it is not in force. */
static int published_host(const fixture_t *fixture)
{
	rw_error_t error;
	assert_true(rw_stubs_publish(fixture->stubs, &error));
	const rw_zone_t *zone = rw_zones_find(fixture->tables.zones, ZONE);
	assert_int_equal(rw_zones_count(fixture->tables.zones), zone != NULL);
	return zone != NULL ? zone->addrs[0].bytes[3] : 0;
}

static void the_config_wins_and_then_the_earlier_feed(void **state)
{
	const fixture_t *fixture = *state;
	rw_stubs_set_feed(fixture->stubs, 0, "early", served_by(2));
	rw_stubs_set_feed(fixture->stubs, 1, "late", served_by(3));
	assert_int_equal(published_host(fixture), 2);
	configure(fixture, FOLLOWED "}");
	assert_int_equal(published_host(fixture), 1);
	assert_true(rw_stubs_withdraw(fixture->stubs, ZONE));
	assert_int_equal(published_host(fixture), 0);
	configure(fixture, "forward-zones: {zone: zone, addresses: 192.0.2.4}");
	assert_int_equal(published_host(fixture), 4);
	assert_false(rw_stubs_withdraw(fixture->stubs, ZONE));
	configure(fixture, "");
	rw_stubs_set_feed(fixture->stubs, 0, NULL, NULL);
	assert_int_equal(published_host(fixture), 3);
}

static void an_adoption_lasts_until_the_entry_changes(void **state)
{
	const fixture_t *fixture = *state;
	configure(fixture, FOLLOWED "}");
	adopt(fixture, 9);
	configure(fixture, FOLLOWED ", insecure: true}");
	assert_int_equal(published_host(fixture), 9);
	assert_true(rw_zones_find(fixture->tables.zones, ZONE)->insecure);
	configure(fixture, FOLLOWED ", names: ns.example}");
	assert_int_equal(published_host(fixture), 1);
	adopt(fixture, 9);
	configure(fixture, "stub-zones: {zone: zone, addresses: 192.0.2.1, names: ns.example}");
	assert_int_equal(published_host(fixture), 1);
}

static void changes_that_cancel_out_publish_nothing(void **state)
{
	const fixture_t *fixture = *state;
	configure(fixture, FOLLOWED "}");
	assert_int_equal(published_host(fixture), 1);
	const rw_zones_t *before = fixture->tables.zones;
	adopt(fixture, 9);
	assert_true(rw_stubs_restore(fixture->stubs, ZONE));
	configure(fixture, FOLLOWED ", interval: 5s}");
	assert_int_equal(published_host(fixture), 1);
	assert_ptr_equal(fixture->tables.zones, before);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(the_config_wins_and_then_the_earlier_feed, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(an_adoption_lasts_until_the_entry_changes, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(changes_that_cancel_out_publish_nothing, set_up,
						tear_down),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
