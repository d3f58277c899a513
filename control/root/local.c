/* Carries out the local root's plan: keeps its time, and starts its fetches and jobs. */
#include "local.h"

#include <stdlib.h>

#include "rootward/clock.h"
#include "trust_store.h"

#define TICK_MS 250 /* either clock can jump, so due times are polled */

void rw_local_read_clocks(rw_local_root_t *local)
{
	rw_local_plan_set_time(&local->plan,
			       (rw_root_time_t){rw_clock_wall(), rw_clock_seconds(rw_clock_us())});
}

const char *rw_local_why_off(const rw_local_root_t *local)
{
	if (!local->config->root.local.enabled) {
		return "root.local.enabled is false";
	}
	if (rw_zones_match(local->setup.tables->zones, RW_NAME_ROOT) != NULL) {
		return "the root is a forward or stub zone";
	}
	if (rw_anchors_find(local->setup.anchors, RW_NAME_ROOT) == NULL) {
		return "there is no trust anchor for the root";
	}
	return NULL;
}

/* Gives up the work on hand. Its source is asked again. */
static void interrupt(rw_local_root_t *local)
{
	rw_fetch_cancel(local->fetch);
	local->fetch = NULL;
	rw_local_outdate_job(local);
	if (local->source != NULL) {
		local->source->is_pending = true;
		local->source = NULL;
	}
}

void rw_local_begin_round(rw_local_root_t *local, bool afresh)
{
	local->list.is_pending = rw_local_list_is_due(
		&local->list, &local->config->root.local.source_list, local->plan.clocks.wall);
	rw_local_plan_begin_round(&local->plan, afresh);
}

/* The built-in sources have both families, and one that is off is no failure to report. */
static bool is_left_out(const rw_local_root_t *local, const rw_source_t *source)
{
	return !local->config->root.local.sources_given && source->has_address &&
	       !rw_egress_permits(&local->egress, &source->address, false);
}

bool rw_local_gather_sources(rw_local_root_t *local)
{
	const rw_local_root_config_t *config = &local->config->root.local;
	const rw_source_t *sources[RW_LOCAL_SOURCES_MAX];
	size_t count = 0;
	for (size_t i = 0; i < config->sources.count; i++) {
		if (!is_left_out(local, &config->sources.items[i])) {
			sources[count++] = &config->sources.items[i];
		}
	}
	rw_local_list_use(&local->list, &config->source_list);
	for (size_t i = 0; i < local->list.points.count; i++) {
		sources[count++] = &local->list.points.sources[i];
	}
	return rw_local_plan_set_sources(&local->plan, sources, count);
}

void rw_local_leave_source(rw_local_root_t *local)
{
	rw_local_source_t *source = local->source;
	if (source->has_news) {
		rw_log(RW_LOG_WARNING, "local root: %s: %s", source->source.text,
		       source->cause.text);
	}
	source->has_news = false;
	local->source = NULL;
}

static void on_zone(const rw_fetch_result_t *result, void *context)
{
	rw_local_root_t *local = context;
	local->fetch = NULL;
	rw_local_read_clocks(local);
	if (rw_local_plan_feed(&local->plan, local->source, result)) {
		rw_local_start_verify(local, result->zone);
	} else {
		rw_zonedata_free(result->zone);
	}
	if (local->job == NULL) {
		rw_local_leave_source(local);
	}
	rw_local_advance(local);
}

static void on_list(const rw_fetch_result_t *result, void *context)
{
	rw_local_root_t *local = context;
	local->fetch = NULL;
	rw_local_read_clocks(local);
	if (rw_local_list_feed(&local->list, &local->config->root.local.source_list, result,
			       local->plan.clocks.wall)) {
		local->unsaved.list = local->unsaved.memory = true;
	}
	free(result->bytes);
	if (rw_local_gather_sources(local)) {
		rw_local_plan_begin_round(&local->plan, false);
	}
	rw_local_advance(local);
}

/* False once the round has nothing left to fetch. */
static bool fetch_next(rw_local_root_t *local)
{
	rw_fetch_setup_t setup = {
		.loop = local->setup.loop,
		.lookups = local->setup.lookups,
		.egress = &local->egress,
		.ca_file = local->config->root.local.ca_file,
		.context = local,
	};
	if (local->list.is_pending) {
		setup.source = &local->config->root.local.source_list;
		setup.limits.bytes = RW_POINTS_SIZE_MAX;
		setup.done = on_list;
	} else {
		setup.origin = RW_NAME_ROOT;
		setup.limits = RW_ZONEDATA_ROOT_LIMITS;
		setup.base = local->zone;
		setup.done = on_zone;
		local->source = rw_local_plan_next(&local->plan, &setup);
	}
	if (setup.source == NULL) {
		return false;
	}
	local->fetch = rw_fetch_start(&setup);
	if (local->fetch == NULL) {
		interrupt(local); /* the next tick may find memory */
	}
	return true;
}

static void report_outcome(rw_local_root_t *local)
{
	const char *list_cause = local->list.cause.text;
	rw_error_t error;
	bool ok = local->plan.source_count > 0
			  ? rw_local_plan_outcome(&local->plan, &error)
			  : rw_fail(&error, "there is no usable source%s%s",
				    *list_cause != '\0' ? "; source-list: " : "", list_cause);
	rw_waiters_answer(&local->waiters, ok ? NULL : &error);
}

static void take_step(rw_local_root_t *local)
{
	if (!local->is_restored) {
		rw_local_start_restore(local);
	} else if (local->needs_review) {
		rw_local_start_review(local);
	} else if (local->unsaved.memory) {
		rw_local_start_save(local);
	} else if (!local->plan.in_round) {
		report_outcome(local);
	} else if (!fetch_next(local)) {
		rw_local_plan_end_round(&local->plan);
		rw_local_start_save(local);
	}
}

static void free_local(uv_handle_t *timer)
{
	rw_local_root_t *local = timer->data;
	rw_zonedata_free(local->zone);
	free(local);
}

static void wind_down(rw_local_root_t *local)
{
	if (local->job == NULL && local->unsaved.memory) {
		rw_local_start_save(local);
	}
	if (local->job == NULL) {
		uv_close((uv_handle_t *)&local->timer, free_local);
	}
}

void rw_local_advance(rw_local_root_t *local)
{
	rw_local_publish(local);
	if (local->is_closing) {
		wind_down(local);
		return;
	}
	const char *why_off = rw_local_why_off(local);
	if (why_off != NULL) {
		rw_error_t error;
		rw_fail(&error, "the local root is off: %s", why_off);
		interrupt(local);
		rw_waiters_answer(&local->waiters, &error);
		return;
	}
	if (!local->plan.in_round && local->waiters == NULL &&
	    rw_local_plan_due_in(&local->plan) == 0) {
		rw_local_begin_round(local, false);
	}
	if (local->fetch == NULL && local->job == NULL) {
		take_step(local);
	}
}

static void on_tick(uv_timer_t *timer)
{
	rw_local_read_clocks(timer->data);
	rw_local_advance(timer->data);
}

/* Also within a reload, before our config follows: so it starts nothing. */
static void on_anchors_changed(void *context)
{
	rw_local_root_t *local = context;
	local->needs_review = local->zone != NULL;
	if (local->job != NULL) {
		interrupt(local);
	}
	rw_local_plan_forgive(&local->plan);
}

static void set_watching(rw_local_root_t *local, bool wanted)
{
	if (wanted && !local->is_watching) {
		rw_anchors_watch(local->setup.anchors, &local->watch);
		local->needs_review = local->is_doubted = local->zone != NULL;
	} else if (!wanted && local->is_watching) {
		rw_anchors_unwatch(local->setup.anchors, &local->watch);
	}
	local->is_watching = wanted;
}

/* The configured anchors tell one root from another, and outlast its key rollovers. */
static uint64_t root_id(const rw_config_t *config)
{
	const rw_records_t anchors = {.items = (rw_record_t *)config->dnssec.anchors.items,
				      .count = config->dnssec.anchors.count};
	return config->dnssec.anchors_given ? rw_trust_store_source(&anchors, RW_NAME_ROOT)
					    : RW_SOURCE_BUILT_IN;
}

void rw_local_root_configure(rw_local_root_t *local, const rw_config_t *config,
			     const rw_egress_t *egress)
{
	rw_local_plan_t *plan = &local->plan;
	const char *list = config->root.local.source_list.location;
	bool has_other_list = local->config == NULL ||
			      strcmp(list, local->config->root.local.source_list.location) != 0;
	interrupt(local);
	rw_local_read_clocks(local);
	local->config = config;
	local->egress = *egress;
	local->needs_table = true;
	plan->refresh = config->root.local.refresh;
	plan->max_age = config->root.local.max_age;
	set_watching(local, config->root.local.enabled);
	if (rw_local_plan_set_root(plan, root_id(config))) {
		local->needs_review = local->is_doubted = local->zone != NULL;
	}
	if (has_other_list) {
		local->list.result = RW_LOCAL_UNTRIED;
		local->list.cause.text[0] = '\0';
	}
	/* Without a copy in use, a reload may well have mended the cause. */
	if (rw_local_gather_sources(local) || has_other_list ||
	    rw_local_plan_state(plan) != RW_LOCAL_ACTIVE) {
		rw_local_begin_round(local, true);
	}
	rw_local_publish(local);
	uv_timer_start(&local->timer, on_tick, 0, TICK_MS);
}

void rw_local_root_refresh(rw_local_root_t *local, rw_waiter_t *waiter)
{
	rw_waiters_add(&local->waiters, waiter);
	rw_local_read_clocks(local);
	rw_local_begin_round(local, true);
	rw_local_advance(local);
}

rw_local_root_t *rw_local_root_new(const rw_local_root_setup_t *setup, rw_error_t *error)
{
	rw_local_root_t *local = calloc(1, sizeof(*local));
	if (local == NULL) {
		rw_fail(error, "no memory for the local root");
		return NULL;
	}
	local->setup = *setup;
	local->watch = (rw_anchors_watch_t){.changed = on_anchors_changed, .context = local};
	uv_timer_init(setup->loop, &local->timer);
	local->timer.data = local;
	return local;
}

void rw_local_root_close(rw_local_root_t *local)
{
	interrupt(local);
	set_watching(local, false);
	rw_waiters_answer(&local->waiters, &(rw_error_t){"the server is stopping"});
	uv_timer_stop(&local->timer);
	rw_local_read_clocks(local);
	local->is_closing = true;
	local->unsaved.memory = local->is_restored;
	rw_local_advance(local);
}
