#include "rootward/policy_zones.h"

#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "watch.h"

typedef struct roll {
	rw_zone_watch_t *each[RW_RPZ_ZONES_MAX];
	size_t count;
} roll_t;

struct rw_policy_zones {
	rw_watch_host_t host;
	roll_t roll;
	rw_waiter_t *waiters;
};

static void release_list(void *list)
{
	rw_rpz_free(list);
}

static bool publish_roll(rw_tables_t *tables, const roll_t *roll)
{
	rw_rpz_member_t members[RW_RPZ_ZONES_MAX];
	size_t count = 0;
	for (size_t i = 0; i < roll->count; i++) {
		const rw_zone_watch_t *watch = roll->each[i];
		if (watch->edition.rules != NULL) {
			members[count++] = (rw_rpz_member_t){watch->edition.rules, watch->account};
		}
	}
	rw_rpz_t *list = count > 0 ? rw_rpz_new(members, count) : NULL;
	if (count > 0 && list == NULL) {
		return false;
	}
	rw_rcu_retire(rw_rcu_swap(&tables->rpz, list), release_list);
	return true;
}

static bool publish(rw_watch_host_t *host)
{
	return publish_roll(host->setup.tables,
			    &RW_CONTAINER_OF(host, rw_policy_zones_t, host)->roll);
}

/* Tells the waiters of the first failure, once no check is owed. */
static void on_checked(rw_watch_host_t *host)
{
	rw_policy_zones_t *zones = RW_CONTAINER_OF(host, rw_policy_zones_t, host);
	rw_error_t error = {""};
	for (size_t i = zones->roll.count; i-- > 0;) {
		const rw_zone_watch_t *watch = zones->roll.each[i];
		if (watch->is_owed) {
			return;
		}
		if (watch->cause.text[0] != '\0') {
			error = watch->cause;
			rw_fail_within(&error, "rpz %s", RW_NAME_TEXT(watch->origin));
		}
	}
	rw_waiters_answer(&zones->waiters, error.text[0] != '\0' ? &error : NULL);
}

void rw_policy_zones_refresh(rw_policy_zones_t *zones, rw_waiter_t *waiter)
{
	rw_waiters_add(&zones->waiters, waiter);
	for (size_t i = 0; i < zones->roll.count; i++) {
		rw_zone_watch_hurry(zones->roll.each[i]);
	}
	on_checked(&zones->host);
}

static rw_zone_watch_t *find(const roll_t *roll, const uint8_t *origin)
{
	for (size_t i = 0; i < roll->count; i++) {
		if (rw_name_equal(roll->each[i]->origin, origin)) {
			return roll->each[i];
		}
	}
	return NULL;
}

static void close_all_but(const roll_t *roll, const roll_t *kept)
{
	for (size_t i = 0; i < roll->count; i++) {
		if (find(kept, roll->each[i]->origin) == NULL) {
			rw_zone_watch_close(roll->each[i]);
		}
	}
}

static uint64_t count_matches(const rw_policy_zones_t *zones, unsigned account,
			      rw_rpz_action_t action)
{
	const rw_policy_zones_setup_t *setup = &zones->host.setup;
	uint64_t sum = 0;
	for (size_t i = 0; i < setup->front_count; i++) {
		sum += rw_counter_get(&setup->fronts[i]->rpz[account][action]);
	}
	return sum;
}

/* Gives each zone that is new in `roll` a row of counters that no other has. */
static void open_accounts(const rw_policy_zones_t *zones, const roll_t *roll)
{
	uint64_t taken = 0;
	for (size_t i = 0; i < roll->count; i++) {
		if (find(&zones->roll, roll->each[i]->origin) != NULL) {
			taken |= UINT64_C(1) << roll->each[i]->account;
		}
	}
	for (size_t i = 0; i < roll->count; i++) {
		rw_zone_watch_t *watch = roll->each[i];
		if (find(&zones->roll, watch->origin) != NULL) {
			continue;
		}
		watch->account = (unsigned)__builtin_ctzll(~taken);
		taken |= UINT64_C(1) << watch->account;
		for (rw_rpz_action_t action = 0; action < RW_RPZ_ACTIONS; action++) {
			watch->matches_before[action] =
				count_matches(zones, watch->account, action);
		}
	}
}

static bool fill_roll(rw_policy_zones_t *zones, const rw_config_t *config, roll_t *roll)
{
	for (; roll->count < config->rpz.count; roll->count++) {
		const uint8_t *origin = config->rpz.items[roll->count].zone;
		rw_zone_watch_t *watch = find(&zones->roll, origin);
		watch = watch != NULL ? watch : rw_zone_watch_new(&zones->host, origin);
		if (watch == NULL) {
			return false;
		}
		roll->each[roll->count] = watch;
	}
	return true;
}

bool rw_policy_zones_configure(rw_policy_zones_t *zones, const rw_config_t *config,
			       const rw_egress_t *egress, rw_error_t *error)
{
	roll_t roll = {0};
	if (!fill_roll(zones, config, &roll) || !publish_roll(zones->host.setup.tables, &roll)) {
		close_all_but(&roll, &zones->roll);
		return rw_fail(error, "out of memory for rpz");
	}
	open_accounts(zones, &roll);
	close_all_but(&zones->roll, &roll);
	zones->roll = roll;
	zones->host.egress = *egress;
	for (size_t i = 0; i < roll.count; i++) {
		rw_zone_watch_configure(roll.each[i], &config->rpz.items[i],
					config->root.local.ca_file);
	}
	on_checked(&zones->host);
	return true;
}

/* Each zone retires a list, and those may not pile up. */
void rw_policy_zones_preload(rw_policy_zones_t *zones)
{
	for (size_t i = 0; i < zones->roll.count; i++) {
		rw_zone_watch_preload(zones->roll.each[i]);
		rw_rcu_barrier();
	}
}

static bool check_file(const rw_rpz_config_t *config, rw_error_t *error)
{
	rw_fetch_result_t result =
		rw_fetch_file_now(&(rw_fetch_setup_t){.source = &config->source,
						      .origin = config->zone,
						      .limits = RW_POLICY_ZONE_LIMITS});
	*error = result.cause;
	rw_edition_t edition = {.zone = result.zone};
	bool is_sound = result.zone != NULL && rw_edition_compile(&edition, error);
	rw_edition_clear(&edition);
	return is_sound ||
	       rw_fail_within(error, "rpz %s: %s", RW_NAME_TEXT(config->zone), config->source.text);
}

bool rw_policy_zones_check(const rw_config_t *config, rw_error_t *error)
{
	for (size_t i = 0; i < config->rpz.count; i++) {
		const rw_rpz_config_t *zone = &config->rpz.items[i];
		if (zone->source.scheme == RW_SCHEME_FILE && !check_file(zone, error)) {
			return false;
		}
	}
	return true;
}

bool rw_policy_zones_read(const rw_policy_zones_t *zones, size_t index,
			  rw_policy_zone_status_t *status)
{
	static const rw_rpz_census_t no_rules;
	if (index >= zones->roll.count) {
		return false;
	}
	const rw_zone_watch_t *watch = zones->roll.each[index];
	const rw_rpz_zone_t *rules = watch->edition.rules;
	bool was_confirmed = watch->confirmed_us != 0;
	*status = (rw_policy_zone_status_t){
		.zone = watch->origin,
		.source = watch->terms.source.text,
		.state = rules == NULL	 ? "empty"
			 : was_confirmed ? "active"
					 : "saved",
		.cause = watch->cause.text,
		.save_failure = watch->save_failure.text,
		.census = rules != NULL ? rw_rpz_zone_census(rules) : &no_rules,
		.serial = rules != NULL ? (int64_t)watch->edition.soa.serial : -1,
		.confirmed_ago_s = was_confirmed ? (int64_t)rw_clock_seconds(rw_clock_us() -
									     watch->confirmed_us)
						 : -1,
		.next_check_s = (int64_t)(uv_timer_get_due_in(&watch->timer) / 1000),
		.loads = watch->loads,
		.failures = watch->failures,
	};
	for (rw_rpz_action_t action = 0; action < RW_RPZ_ACTIONS; action++) {
		status->matches[action] = count_matches(zones, watch->account, action) -
					  watch->matches_before[action];
	}
	return true;
}

rw_policy_zones_t *rw_policy_zones_new(const rw_policy_zones_setup_t *setup)
{
	rw_policy_zones_t *zones = calloc(1, sizeof(*zones));
	if (zones != NULL) {
		zones->host = (rw_watch_host_t){
			.setup = *setup, .publish = publish, .on_checked = on_checked};
	}
	return zones;
}

void rw_policy_zones_close(rw_policy_zones_t *zones)
{
	if (zones == NULL) {
		return;
	}
	const roll_t none = {0};
	rw_waiters_answer(&zones->waiters, &(rw_error_t){"the server is stopping"});
	publish_roll(zones->host.setup.tables, &none);
	close_all_but(&zones->roll, &none);
	free(zones);
}
