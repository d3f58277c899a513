/* Keeps the published root table in line with the plan. */
#include <stdlib.h>

#include "local.h"
#include "rootward/rcu.h"

static rw_root_table_t *build_table(const rw_local_root_t *local, rw_root_time_t deadline,
				    rw_error_t *error)
{
	const rw_config_t *config = local->config;
	const uint8_t **names =
		calloc(config->dnssec.anchors.count + config->dnssec.negative_anchors.count,
		       sizeof(*names));
	if (names == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	rw_root_setup_t setup = {
		.min_ttl = config->cache.min_ttl,
		.max_ttl = config->cache.max_ttl,
		.secure = config->dnssec.validate,
		.anchors = names,
		.deadline = deadline,
	};
	for (size_t i = 0; config->dnssec.validate && i < config->dnssec.anchors.count; i++) {
		names[setup.anchor_count++] = config->dnssec.anchors.items[i].owner;
	}
	for (size_t i = 0; config->dnssec.validate && i < config->dnssec.negative_anchors.count;
	     i++) {
		const uint8_t *name = config->dnssec.negative_anchors.items[i];
		names[setup.anchor_count++] = name;
		setup.secure = setup.secure && !rw_name_equal(name, RW_NAME_ROOT);
	}
	const rw_records_t *records = rw_zonedata_records(local->zone);
	rw_root_table_t *table = rw_root_table_new(records->items, records->count, &setup, error);
	free(names);
	return table;
}

static void release_table(void *table)
{
	rw_root_table_free(table);
}

static void swap_table(rw_local_root_t *local, rw_root_table_t *table)
{
	if (table != local->setup.tables->root) {
		rw_rcu_retire(rw_rcu_swap(&local->setup.tables->root, table), release_table);
	}
}

static void serve(rw_local_root_t *local)
{
	rw_local_plan_t *plan = &local->plan;
	uint32_t left = rw_local_plan_time_left(plan);
	rw_root_time_t deadline = {plan->clocks.wall + left, plan->clocks.monotonic + left};
	if (local->setup.tables->root != NULL && !local->needs_table) {
		rw_root_table_renew(local->setup.tables->root, deadline);
		return;
	}
	rw_root_table_t *table = build_table(local, deadline, &plan->copy.cause);
	plan->copy.is_understood = table != NULL;
	local->needs_table = false;
	swap_table(local, table);
}

static void log_change(rw_local_root_t *local, const char *why_off)
{
	const rw_local_plan_t *plan = &local->plan;
	bool is_active = local->setup.tables->root != NULL;
	if (is_active && !local->was_active) {
		rw_log(RW_LOG_INFO, "local root: active with serial %u", plan->copy.soa.serial);
	} else if (!is_active && local->was_active) {
		rw_log(why_off != NULL ? RW_LOG_INFO : RW_LOG_WARNING,
		       "local root: given up, so the root servers are asked: %s",
		       why_off != NULL ? why_off : rw_local_plan_reason(plan));
	}
	local->was_active = is_active;
}

void rw_local_publish(rw_local_root_t *local)
{
	if (local->is_closing || local->is_doubted) {
		swap_table(local, NULL);
		return;
	}
	const char *why_off = rw_local_why_off(local);
	if (why_off == NULL && local->plan.source_count == 0) {
		why_off = "there is no usable source";
	}
	if (why_off == NULL && local->needs_table && rw_rcu_backlog() >= RW_RCU_BACKLOG_MAX) {
		why_off = RW_RCU_BACKLOG_TEXT;
	}
	if (why_off == NULL && rw_local_plan_state(&local->plan) == RW_LOCAL_ACTIVE) {
		serve(local);
	} else {
		swap_table(local, NULL);
	}
	log_change(local, why_off);
}
