#include "select.h"

#include "delegation.h"
#include "task.h"

/* One choice in so many goes to an unmeasured server, or looks up a name that is not needed yet:
 * otherwise the first server that works would hide a faster one. */
#define EXPLORE_SERVER_ONE_IN 4
#define EXPLORE_NAME_ONE_IN 16
/* Servers within this many milliseconds, plus a quarter of their time, share the load. */
#define JITTER_MS 8

static const uint16_t address_types[2] = {RW_TYPE_A, RW_TYPE_AAAA};

static bool family_is_on(const rw_task_t *task, size_t family)
{
	const rw_egress_t *egress = &rw_engine_settings(task->engine)->egress;
	return family == 0 ? egress->ipv4 : egress->ipv6;
}

static void take_addresses(rw_task_t *task, rw_host_t *host, size_t family, const rw_link_t *link)
{
	host->settled[family] = true;
	host->has_address |= rw_cut_add_addresses(task, &link->answer, NULL);
	if (link->rcode == RW_RCODE_NXDOMAIN) {
		host->settled[0] = host->settled[1] = true;
	}
}

static void recall_addresses(rw_task_t *task, rw_host_t *host)
{
	for (size_t family = 0; family < RW_COUNT_OF(address_types); family++) {
		rw_link_t link;
		if (!host->settled[family] && family_is_on(task, family) &&
		    rw_task_recall(task, RW_GOAL_ADDRESS, host->name, address_types[family],
				   &link)) {
			rw_keepsake_trade(task, RW_GOAL_ADDRESS, host->name, address_types[family],
					  &link);
			take_addresses(task, host, family, &link);
		}
	}
}

static void explore_name(rw_task_t *task)
{
	const rw_cut_t *cut = &task->cut;
	if (cut->origin != RW_CUT_CACHE || cut->target_count == 0 || task->goal != RW_GOAL_ANSWER ||
	    cut->stored == task->engine->now ||
	    rw_engine_random(task->engine, EXPLORE_NAME_ONE_IN) != 0) {
		return;
	}
	const rw_host_t *host = &cut->hosts[rw_engine_random(task->engine, cut->host_count)];
	size_t family = family_is_on(task, 0) ? 0 : 1;
	if (!host->has_address && !host->settled[family]) {
		rw_task_spawn(task, RW_GOAL_ADDRESS, host->name, address_types[family]);
	}
}

/* In random order, so that the few names that may be looked up are not always the same. */
static void shuffle_hosts(rw_task_t *task)
{
	rw_host_t *hosts = task->cut.hosts;
	for (uint32_t left = task->cut.host_count; left > 1; left--) {
		uint32_t pick = rw_engine_random(task->engine, left);
		const rw_host_t picked = hosts[pick];
		hosts[pick] = hosts[left - 1];
		hosts[left - 1] = picked;
	}
}

void rw_select_prepare(rw_task_t *task)
{
	bool lacks_glue = false;
	for (size_t i = 0; i < task->cut.host_count; i++) {
		if (!task->cut.hosts[i].has_address) {
			recall_addresses(task, &task->cut.hosts[i]);
			lacks_glue = true;
		}
	}
	if (lacks_glue) {
		shuffle_hosts(task);
		explore_name(task);
	}
	if (task->cut.target_count > 1) {
		rw_lameness_apply(task);
	}
}

static uint64_t waited_ms(const rw_task_t *task)
{
	return (task->engine->instant.us - task->cut.since_us) / 1000;
}

static bool is_eligible(const rw_task_t *task, const rw_target_t *target, bool second_best)
{
	if (target->spent) {
		return false;
	}
	if (!second_best) {
		return target->tries == 0 && !target->lame;
	}
	unsigned most = task->cut.may_fall_back ? RW_FALLBACK_TRIES : RW_MAX_TRIES;
	return target->tries < most && (target->tries < 2 || waited_ms(task) < RW_RETRY_MS);
}

static bool choose(rw_task_t *task, bool second_best)
{
	rw_engine_t *engine = task->engine;
	rw_cut_t *cut = &task->cut;
	bool has_choice = cut->target_count > 1;
	bool explores = has_choice && rw_engine_random(engine, EXPLORE_SERVER_ONE_IN) == 0;
	uint32_t best = RW_SERVER_COST_DOWN;
	for (size_t i = 0; i < cut->target_count; i++) {
		if (!is_eligible(task, &cut->targets[i], second_best)) {
			continue;
		}
		uint32_t cost =
			rw_servers_cost(engine->servers, &cut->targets[i].addr, engine->instant.us);
		if (cost == RW_SERVER_COST_DOWN) {
			if (cut->fault == NULL) {
				cut->fault = "it has not been answering";
				cut->fault_at = cut->targets[i].addr;
			}
			continue;
		}
		if (explores && cost == RW_SERVER_COST_UNKNOWN) {
			cost = 0;
		}
		cost += has_choice ? rw_engine_random(engine, JITTER_MS + cost / 4) : 0;
		if (cost < best) {
			best = cost;
			task->target = i;
		}
	}
	return best != RW_SERVER_COST_DOWN;
}

/* The last resort of a task that has nothing to fall back on. */
static bool choose_resting(rw_task_t *task)
{
	const rw_cut_t *cut = &task->cut;
	for (size_t i = 0; i < cut->target_count && !cut->may_fall_back; i++) {
		const rw_target_t *target = &cut->targets[i];
		if (is_eligible(task, target, false) && rw_quota_wake_server(task, &target->addr)) {
			task->target = i;
			return true;
		}
	}
	return false;
}

/* A name within the zone can be looked up only at servers of this cut. */
static bool may_look_up(const rw_cut_t *cut, const rw_host_t *host)
{
	return (host->counted || cut->lookups < RW_MAX_HOST_LOOKUPS) &&
	       (cut->replied || !rw_name_within(host->name, cut->zone));
}

/* Returns RW_CHOICE_ASK once one more set of addresses is settled. */
static rw_choice_t look_up_host(rw_task_t *task, rw_host_t *host)
{
	for (size_t family = 0; family < RW_COUNT_OF(address_types); family++) {
		if (host->settled[family] || !family_is_on(task, family)) {
			continue;
		}
		task->cut.lookups += !host->counted;
		host->counted = true;
		const rw_link_t *link =
			rw_task_need(task, RW_GOAL_ADDRESS, host->name, address_types[family]);
		if (link == NULL) {
			return RW_CHOICE_WAIT;
		}
		take_addresses(task, host, family, link);
		if (link->rcode == RW_RCODE_SERVFAIL) {
			/* The other type would fare alike. */
			host->settled[0] = host->settled[1] = true;
		}
		task->cut.since_us =
			task->cut.fault == NULL ? task->engine->instant.us : task->cut.since_us;
		return RW_CHOICE_ASK;
	}
	return RW_CHOICE_NONE;
}

/* Names without an address come first. Then those with one, since glue may be out of date. */
static rw_choice_t look_up_next(rw_task_t *task)
{
	rw_cut_t *cut = &task->cut;
	for (int has_address = 0; has_address <= 1; has_address++) {
		for (size_t i = 0; i < cut->host_count; i++) {
			rw_host_t *host = &cut->hosts[i];
			if (host->has_address != has_address || !may_look_up(cut, host)) {
				continue;
			}
			rw_choice_t choice = look_up_host(task, host);
			if (choice != RW_CHOICE_NONE) {
				return choice;
			}
		}
	}
	return RW_CHOICE_NONE;
}

rw_choice_t rw_select_next(rw_task_t *task)
{
	if (waited_ms(task) >= RW_CUT_MS && task->cut.fault != NULL) {
		return RW_CHOICE_NONE;
	}
	/* Each turn settles a name's addresses or uses up a reserve. */
	while (!choose(task, false)) {
		rw_choice_t found = look_up_next(task);
		if (found == RW_CHOICE_WAIT) {
			return found;
		}
		if (found == RW_CHOICE_NONE && !rw_cut_add_reserve(task)) {
			return choose(task, true) || choose_resting(task) ? RW_CHOICE_ASK
									  : RW_CHOICE_NONE;
		}
	}
	return RW_CHOICE_ASK;
}

bool rw_select_has_untried(const rw_cut_t *cut)
{
	for (size_t i = 0; i < cut->target_count; i++) {
		if (cut->targets[i].tries == 0 && !cut->targets[i].lame) {
			return true;
		}
	}
	return false;
}

void rw_select_reset(rw_task_t *task)
{
	task->cut.since_us = task->engine->instant.us;
	for (size_t i = 0; i < task->cut.target_count; i++) {
		task->cut.targets[i].tries = 0;
		task->cut.targets[i].spent = false;
	}
}
