/* The metrics of the response policy zones. */
#include "metrics.h"

static void write_matches(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	rw_policy_zone_status_t status;
	for (size_t i = 0; rw_policy_zones_read(scrape->server->policy_zones, i, &status); i++) {
		const char *zone = RW_NAME_TEXT(status.zone);
		for (rw_rpz_action_t action = 0; action < RW_RPZ_ACTIONS; action++) {
			rw_family_count(
				family,
				RW_LABELS("zone", zone, "action", rw_rpz_action_text(action)),
				status.matches[action]);
		}
	}
}

enum { RULES, SERIAL, AGE, FAILING };

/* The row's offset picks the value. */
static void write_gauge(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	rw_policy_zone_status_t status;
	for (size_t i = 0; rw_policy_zones_read(scrape->server->policy_zones, i, &status); i++) {
		const int64_t values[] = {
			[RULES] = (int64_t)status.census->rules,
			[SERIAL] = status.serial,
			[AGE] = status.confirmed_ago_s,
			[FAILING] = *status.cause != '\0',
		};
		if (values[row->offset] >= 0) {
			rw_family_count(family, RW_LABELS("zone", RW_NAME_TEXT(status.zone)),
					(uint64_t)values[row->offset]);
		}
	}
}

/* clang-format off */
const rw_metric_t rw_metrics_rpz[] = {
	{"rootward_rpz_matches_total", "Queries that a rule of a policy zone decided.", .write = write_matches},
	{"rootward_rpz_rules", "Rules in force.", write_gauge, .offset = RULES},
	{"rootward_rpz_serial", "The serial of the rules in force.", write_gauge, .offset = SERIAL},
	{"rootward_rpz_age_seconds", "Time since the source last confirmed the zone.", write_gauge, .offset = AGE},
	{"rootward_rpz_failing", "1 if the latest check of the source failed.", write_gauge, .offset = FAILING},
	{0},
};
/* clang-format on */
