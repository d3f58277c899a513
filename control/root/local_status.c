/* The local root as the operator sees it. */
#include <stdlib.h>

#include "local.h"

static const char *const state_names[] = {
	[RW_LOCAL_WAITING] = "waiting",
	[RW_LOCAL_ACTIVE] = "active",
	[RW_LOCAL_EXPIRED] = "expired",
	[RW_LOCAL_UNUSABLE] = "unusable",
};

static const char *const result_names[] = {
	[RW_LOCAL_UNTRIED] = "untried",	  [RW_LOCAL_LOADED] = "loaded",
	[RW_LOCAL_CURRENT] = "current",	  [RW_LOCAL_OLDER] = "older",
	[RW_LOCAL_REJECTED] = "rejected", [RW_LOCAL_FAILED] = "failed",
};

static rw_local_source_status_t list_status(const rw_local_root_t *local)
{
	const rw_local_list_t *list = &local->list;
	bool is_held = list->points.count > 0;
	bool is_restored = is_held && list->result == RW_LOCAL_UNTRIED;
	return (rw_local_source_status_t){
		.uri = local->config->root.local.source_list.text,
		.result = result_names[is_restored ? RW_LOCAL_CURRENT : list->result],
		.cause = list->cause.text,
		.serial = -1,
		.asked_ago_s =
			is_held ? llabs(local->plan.clocks.wall - list->saved.asked_wall) : -1,
	};
}

static void read_state(const rw_local_root_t *local, rw_local_root_status_t *status)
{
	const rw_local_plan_t *plan = &local->plan;
	status->state = state_names[RW_LOCAL_WAITING];
	if (!local->is_restored || local->is_doubted) {
		status->reason = "the saved copy, if any, is being verified";
	} else if (plan->source_count == 0) {
		status->reason = "there is no usable source";
	} else {
		status->state = state_names[rw_local_plan_state(plan)];
		status->reason = rw_local_plan_reason(plan);
	}
}

void rw_local_root_read_status(rw_local_root_t *local, rw_local_root_status_t *status)
{
	rw_local_read_clocks(local);
	rw_local_publish(local);
	const rw_local_plan_t *plan = &local->plan;
	const char *why_off = rw_local_why_off(local);
	bool is_on = why_off == NULL;
	bool has_copy = is_on && plan->has_copy;
	*status = (rw_local_root_status_t){
		.state = "off",
		.reason = why_off,
		.serial = has_copy ? (int64_t)plan->copy.soa.serial : -1,
		.highest_serial = is_on && plan->has_highest ? (int64_t)plan->highest : -1,
		.age_s = has_copy ? plan->now - plan->confirmed_at : -1,
		.expires_in_s = has_copy ? (int64_t)rw_local_plan_time_left(plan) : -1,
		.next_check_s = is_on ? (int64_t)rw_local_plan_due_in(plan) : -1,
		.source_count = is_on ? plan->source_count : 0,
		.list = list_status(local),
		.save_failure = local->save_failure.text,
	};
	if (is_on) {
		read_state(local, status);
	}
}

void rw_local_root_read_source(const rw_local_root_t *local, size_t index,
			       rw_local_source_status_t *status)
{
	const rw_local_source_t *source = &local->plan.sources[index];
	bool was_asked = source->result != RW_LOCAL_UNTRIED;
	*status = (rw_local_source_status_t){
		.uri = source->source.text,
		.result = result_names[source->result],
		.cause = source->cause.text,
		.serial = source->has_offer ? (int64_t)source->offer.serial : -1,
		.asked_ago_s = was_asked ? local->plan.now - source->asked_at : -1,
	};
}
