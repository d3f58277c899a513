#include "unit.h"

#include <stdlib.h>

#include "local_plan.h"

enum { DAY = 86400, REFRESH = 1800, EXPIRE = 7 * DAY, START = 1800000000 };

static rw_local_plan_t *new_plan(void)
{
	rw_local_plan_t *plan = calloc(1, sizeof(*plan));
	rw_local_plan_set_time(plan, (rw_root_time_t){START, 1000 * DAY});
	rw_source_t source;
	rw_error_t error;
	assert_true(rw_source_parse(&source, "axfr:192.0.2.1/.", RW_NAME_ROOT, &error));
	assert_true(rw_local_plan_set_sources(plan, (const rw_source_t *[]){&source, &source}, 2));
	assert_int_equal(plan->source_count, 1);
	return plan;
}

static void move_clocks(rw_local_plan_t *plan, int wall, int monotonic)
{
	rw_local_plan_set_time(plan, (rw_root_time_t){plan->clocks.wall + wall,
						      plan->clocks.monotonic + monotonic});
}

static rw_local_verdict_t good(uint32_t serial)
{
	return (rw_local_verdict_t){.is_authentic = true,
				    .is_understood = true,
				    .soa = {.serial = serial, .refresh = REFRESH, .expire = EXPIRE},
				    .first_expiry = START + 100 * DAY};
}

/* A round against a transfer source that has this zone. Returns the number of downloads. */
static unsigned run_round(rw_local_plan_t *plan, rw_local_verdict_t zone, uint32_t expire)
{
	unsigned downloads = 0;
	rw_local_plan_begin_round(plan, false);
	rw_fetch_setup_t setup = {0};
	for (rw_local_source_t *source; (source = rw_local_plan_next(plan, &setup)) != NULL;) {
		bool is_new =
			!setup.has_serial || rw_serial_is_newer(zone.soa.serial, setup.serial);
		rw_fetch_result_t result = {.outcome = is_new ? RW_FETCH_NEW : RW_FETCH_UNCHANGED,
					    .has_serial = true,
					    .serial = zone.soa.serial,
					    .has_expire = true,
					    .expire = expire};
		downloads += is_new;
		if (rw_local_plan_feed(plan, source, &result)) {
			rw_local_plan_judge(plan, source, &zone);
		}
	}
	rw_local_plan_end_round(plan);
	return downloads;
}

static void rejected_zones_are_retried_ever_more_rarely(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	run_round(plan, good(1), EXPIRE);
	rw_local_verdict_t forged = {.soa.serial = 9};
	char downloads[25] = "";
	for (size_t i = 0; i < sizeof(downloads) - 1; i++) {
		downloads[i] = (char)('0' + run_round(plan, forged, EXPIRE));
	}
	assert_string_equal(downloads, "101000100000001000000010");
	assert_int_equal(rw_local_plan_due_in(plan), REFRESH);
	assert_int_equal(run_round(plan, good(3), EXPIRE), 1); /* the forged serial hides nothing */
	assert_int_equal(rw_local_plan_state(plan), RW_LOCAL_ACTIVE);
	free(plan);
}

static void without_a_copy_a_rejected_zone_is_retried_at_each_refresh(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	assert_int_equal(run_round(plan, (rw_local_verdict_t){.soa.serial = 9}, EXPIRE), 1);
	assert_int_equal(rw_local_plan_due_in(plan), REFRESH);
	assert_int_equal(run_round(plan, good(9), EXPIRE), 1);
	assert_int_equal(rw_local_plan_state(plan), RW_LOCAL_ACTIVE);
	free(plan);
}

static void a_configured_refresh_holds_from_the_start(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	plan->refresh = DAY;
	rw_local_plan_end_round(plan);
	assert_int_equal(rw_local_plan_due_in(plan), DAY);
	free(plan);
}

static void short_lived_signatures_serve_until_just_before_their_end(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	rw_local_verdict_t brief = good(1);
	brief.first_expiry = START + 40;
	run_round(plan, brief, EXPIRE);
	assert_int_equal(rw_local_plan_time_left(plan), 35);
	move_clocks(plan, 35, 35);
	run_round(plan, brief, EXPIRE);
	assert_int_equal(rw_local_plan_state(plan), RW_LOCAL_EXPIRED);
	free(plan);
}

static void a_newer_serial_that_is_of_no_use_ends_renewals(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	run_round(plan, good(UINT32_MAX), EXPIRE);
	rw_local_verdict_t stale = good(0);
	stale.first_expiry = START - 1;
	run_round(plan, stale, EXPIRE);
	move_clocks(plan, DAY, DAY);
	run_round(plan, good(UINT32_MAX), EXPIRE);
	assert_int_equal(plan->sources[0].result, RW_LOCAL_OLDER);
	assert_int_equal(rw_local_plan_time_left(plan), EXPIRE - DAY);
	free(plan);
}

static void edns_expire_takes_no_time_away(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	run_round(plan, good(1), DAY);
	move_clocks(plan, 100, 100);
	assert_int_equal(run_round(plan, good(1), 5), 0);
	assert_int_equal(rw_local_plan_time_left(plan), DAY - 100);
	free(plan);
}

static void age_follows_either_clock_forward_only(void **state)
{
	(void)state;
	rw_local_plan_t *plan = new_plan();
	run_round(plan, good(1), EXPIRE);
	move_clocks(plan, DAY, 0);
	move_clocks(plan, -5 * DAY, DAY);
	assert_int_equal(rw_local_plan_time_left(plan), EXPIRE - 2 * DAY);

	rw_local_memory_t memory = rw_local_plan_memory(plan);
	rw_local_plan_t *next = new_plan();
	move_clocks(next, -5 * DAY, 0);
	rw_local_verdict_t saved = good(1);
	rw_error_t error;
	assert_true(rw_local_plan_restore(next, &memory, &saved, &error));
	assert_int_equal(rw_local_plan_time_left(next), EXPIRE - 3 * DAY);
	free(next);
	free(plan);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rejected_zones_are_retried_ever_more_rarely),
		cmocka_unit_test(without_a_copy_a_rejected_zone_is_retried_at_each_refresh),
		cmocka_unit_test(a_configured_refresh_holds_from_the_start),
		cmocka_unit_test(short_lived_signatures_serve_until_just_before_their_end),
		cmocka_unit_test(a_newer_serial_that_is_of_no_use_ends_renewals),
		cmocka_unit_test(edns_expire_takes_no_time_away),
		cmocka_unit_test(age_follows_either_clock_forward_only),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
