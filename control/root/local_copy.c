/* Which copy of the root zone may be used, and for how long. */
#include <stdlib.h>

#include "local_plan.h"

/* The two clocks tick out of phase. Beyond this, the host slept or its wall clock was set. */
#define CLOCK_SLACK_S 2
#define SIGNATURE_MARGIN_S 60 /* for clients that validate with a fast clock */
#define MARGIN_SHARE 8 /* of its time, at most, so that short-lived signatures are of use too */

void rw_local_plan_set_time(rw_local_plan_t *plan, rw_root_time_t clocks)
{
	int64_t monotonic = (int64_t)clocks.monotonic - plan->clocks.monotonic;
	int64_t wall = clocks.wall - plan->clocks.wall;
	int64_t passed = wall > monotonic + CLOCK_SLACK_S ? wall : monotonic;
	plan->now += RW_MAX(passed, 0);
	plan->clocks = clocks;
}

uint32_t rw_local_plan_lifetime(const rw_local_plan_t *plan)
{
	uint32_t expire = plan->copy.soa.expire;
	return plan->max_age != 0 ? RW_MIN(plan->max_age, expire) : expire;
}

static int64_t fresh_until(const rw_local_plan_t *plan)
{
	uint32_t lifetime = rw_local_plan_lifetime(plan);
	return plan->confirmed_at + RW_MIN(plan->granted, lifetime);
}

uint32_t rw_local_plan_time_left(const rw_local_plan_t *plan)
{
	int64_t fresh = fresh_until(plan);
	int64_t left = RW_MIN(fresh, plan->signed_until) - plan->now;
	return left > 0 ? (uint32_t)RW_MIN(left, INT32_MAX) : 0;
}

rw_local_state_t rw_local_plan_state(const rw_local_plan_t *plan)
{
	if (!plan->has_copy) {
		return RW_LOCAL_WAITING;
	}
	if (!plan->copy.is_understood) {
		return RW_LOCAL_UNUSABLE;
	}
	return rw_local_plan_time_left(plan) > 0 ? RW_LOCAL_ACTIVE : RW_LOCAL_EXPIRED;
}

const char *rw_local_plan_reason(const rw_local_plan_t *plan)
{
	switch (rw_local_plan_state(plan)) {
	case RW_LOCAL_WAITING:
		return "no source has given a good copy";
	case RW_LOCAL_UNUSABLE:
		return plan->copy.cause.text;
	case RW_LOCAL_EXPIRED:
		return plan->signed_until <= plan->now
			       ? "the copy's signatures have run out, or are about to"
			       : "no source has confirmed the copy in time";
	default:
		return "";
	}
}

bool rw_local_plan_holds_highest(const rw_local_plan_t *plan)
{
	return plan->has_copy && plan->has_highest && plan->copy.soa.serial == plan->highest;
}

bool rw_local_plan_admits(const rw_local_plan_t *plan, uint32_t serial, rw_error_t *error)
{
	return !plan->has_highest || serial == plan->highest ||
	       rw_serial_is_newer(serial, plan->highest) ||
	       rw_fail(error, "serial %u is older than %u, which was verified before", serial,
		       plan->highest);
}

static int64_t signed_for(const rw_local_plan_t *plan, const rw_local_verdict_t *verdict)
{
	return RW_MIN(verdict->first_expiry, plan->clocks.wall + INT32_MAX) - plan->clocks.wall;
}

static void note_serial(rw_local_plan_t *plan, uint32_t serial)
{
	if (!plan->has_highest || rw_serial_is_newer(serial, plan->highest)) {
		plan->has_highest = true;
		plan->highest = serial;
	}
}

bool rw_local_plan_adopt(rw_local_plan_t *plan, const rw_local_verdict_t *verdict,
			 rw_error_t *error)
{
	note_serial(plan, verdict->soa.serial);
	int64_t seconds = signed_for(plan, verdict);
	int64_t share = RW_MAX(seconds / MARGIN_SHARE, 1);
	int64_t margin = RW_MIN(share, SIGNATURE_MARGIN_S);
	int64_t until = plan->now + seconds - margin;
	if (verdict->is_understood && until <= plan->now) {
		return rw_fail(error, "some of its signatures have expired, or are about to");
	}
	if (!plan->has_copy || plan->copy.soa.serial != verdict->soa.serial) {
		plan->confirmed_at = plan->now;
		plan->granted = 0;
	}
	plan->has_copy = true;
	plan->copy = *verdict;
	plan->signed_until = until;
	plan->margin = margin;
	return true;
}

/* RFC 7314 section 4: a source with less time left takes none away. */
void rw_local_plan_confirm(rw_local_plan_t *plan, uint32_t expire)
{
	int64_t left = plan->confirmed_at + plan->granted - plan->now;
	int64_t offered = RW_MIN(expire, plan->copy.soa.expire);
	plan->granted = (uint32_t)RW_MAX(left, offered);
	plan->confirmed_at = plan->now;
	plan->signed_until = plan->now + signed_for(plan, &plan->copy) - plan->margin;
	plan->is_confirmed = true;
}

bool rw_local_plan_set_root(rw_local_plan_t *plan, uint64_t root_id)
{
	if (root_id == plan->root_id) {
		return false;
	}
	plan->root_id = root_id;
	plan->has_highest = false;
	return true;
}

bool rw_local_plan_review(rw_local_plan_t *plan, const rw_local_verdict_t *verdict)
{
	plan->has_copy = verdict->is_authentic;
	if (plan->has_copy) {
		plan->copy = *verdict;
		note_serial(plan, verdict->soa.serial);
	}
	return plan->has_copy;
}

rw_local_memory_t rw_local_plan_memory(const rw_local_plan_t *plan)
{
	return (rw_local_memory_t){
		.root_id = plan->root_id,
		.has_highest = plan->has_highest,
		.highest = plan->highest,
		.wall = plan->clocks.wall,
		.serial = plan->copy.soa.serial,
		.age = (uint32_t)RW_MIN(plan->now - plan->confirmed_at, UINT32_MAX),
		.granted = plan->has_copy ? plan->granted : 0,
	};
}

bool rw_local_plan_restore(rw_local_plan_t *plan, const rw_local_memory_t *memory,
			   const rw_local_verdict_t *verdict, rw_error_t *error)
{
	if (memory->has_highest && memory->root_id == plan->root_id) {
		note_serial(plan, memory->highest);
	}
	if (!verdict->is_authentic) {
		*error = verdict->cause;
		return false;
	}
	if (!rw_local_plan_admits(plan, verdict->soa.serial, error) ||
	    !rw_local_plan_adopt(plan, verdict, error)) {
		return false;
	}
	if (memory->serial == verdict->soa.serial && memory->granted > 0) {
		/* A clock that went back hides how long we were down, so the step counts as age. */
		int64_t downtime = llabs(plan->clocks.wall - memory->wall);
		plan->confirmed_at = plan->now - memory->age - downtime;
		plan->granted = memory->granted;
	}
	return true;
}
