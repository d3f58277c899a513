#include "watch.h"

#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"

enum {
	SOA_REFRESH_MIN_S = 5, /* a feed cannot make us ask without pause */
	RETRY_FIRST_S = 5,     /* doubles */
	RETRY_DOUBLINGS_MAX = 6,
};

/* A fetched zone on its way to being rules. The job owns it, and never follows `watch`. */
typedef struct build {
	rw_zone_watch_t *watch;
	char folder[PATH_MAX];
	bool keeps_zone;
	rw_fetch_stamp_t stamp;
	rw_edition_t edition;
	rw_error_t cause;
	rw_error_t save_failure;
} build_t;

static void on_timer(uv_timer_t *timer);

static uint64_t wait_s(const rw_zone_watch_t *watch)
{
	const rw_soa_t *soa = &watch->edition.soa;
	bool has_soa = watch->edition.rules != NULL;
	uint64_t refresh = watch->refresh != 0 ? watch->refresh
			   : has_soa	       ? RW_MAX(soa->refresh, (uint32_t)SOA_REFRESH_MIN_S)
					       : UINT32_MAX;
	if (watch->failures_in_row == 0) {
		return refresh;
	}
	uint32_t retry = RETRY_FIRST_S
			 << RW_MIN(watch->failures_in_row - 1, (unsigned)RETRY_DOUBLINGS_MAX);
	if (has_soa) {
		retry = RW_MIN(retry, RW_MAX(soa->retry, (uint32_t)RETRY_FIRST_S));
	}
	return RW_MIN(refresh, retry);
}

static void note_failure(rw_zone_watch_t *watch, const rw_error_t *cause)
{
	if (strcmp(cause->text, watch->cause.text) != 0) {
		rw_log(RW_LOG_ERROR, "rpz %s: %s: %s; %s", RW_NAME_TEXT(watch->origin),
		       watch->terms.source.text, cause->text,
		       watch->edition.rules != NULL ? "the last good rules stay"
						    : "no rules are in force");
	}
	watch->cause = *cause;
	watch->failures++;
	watch->failures_in_row++;
}

/* `failure` is NULL if the source has given or confirmed the rules. */
static void end_check(rw_zone_watch_t *watch, const rw_error_t *failure)
{
	if (failure != NULL) {
		note_failure(watch, failure);
	} else {
		watch->cause.text[0] = '\0';
		watch->failures_in_row = 0;
		watch->is_confirmed = true;
		watch->confirmed_us = rw_clock_us();
	}
	watch->is_owed = watch->is_behind;
	watch->is_behind = false;
	uv_update_time(watch->timer.loop);
	uv_timer_start(&watch->timer, on_timer, watch->is_owed ? 0 : wait_s(watch) * 1000, 0);
	watch->host->on_checked(watch->host);
}

static void log_rules(const rw_zone_watch_t *watch, const char *from)
{
	const rw_rpz_census_t *census = rw_rpz_zone_census(watch->edition.rules);
	const size_t *triggers = census->triggers;
	const char *name = RW_NAME_TEXT(watch->origin);
	rw_log(RW_LOG_INFO, "rpz %s: serial %u from %s is in force, with %zu rules", name,
	       watch->edition.soa.serial, from, census->rules);
	if (triggers[RW_RPZ_NSDNAME] + triggers[RW_RPZ_NSIP] > 0) {
		rw_log(RW_LOG_WARNING,
		       "rpz %s: %zu NSDNAME and %zu NSIP rules are not supported, and have no "
		       "effect",
		       name, triggers[RW_RPZ_NSDNAME], triggers[RW_RPZ_NSIP]);
	}
	if (triggers[RW_RPZ_INVALID] > 0) {
		rw_log(RW_LOG_WARNING,
		       "rpz %s: %zu rules with a bad trigger or action have no effect, such as %s",
		       name, triggers[RW_RPZ_INVALID], RW_NAME_TEXT(census->first_invalid));
	}
}

static void release_rules(void *rules)
{
	rw_rpz_zone_free(rules);
}

/* Takes the edition, whatever comes of it. */
static bool install(rw_zone_watch_t *watch, rw_edition_t *edition, const char *from,
		    rw_error_t *error)
{
	rw_edition_t old = watch->edition;
	watch->edition = *edition;
	bool has_room = rw_rcu_backlog() < RW_RCU_BACKLOG_MAX;
	if (!has_room || !watch->host->publish(watch->host)) {
		watch->edition = old;
		rw_edition_clear(edition);
		return rw_fail(error, has_room ? "out of memory" : RW_RCU_BACKLOG_TEXT);
	}
	rw_rcu_retire(old.rules, release_rules);
	rw_edition_drop_zone(&old);
	watch->loads++;
	log_rules(watch, from);
	return true;
}

static void run_build(void *context)
{
	build_t *build = context;
	if (rw_edition_compile(&build->edition, &build->cause)) {
		rw_edition_save(&build->edition, build->folder, &build->save_failure);
	}
	if (!build->keeps_zone || build->edition.rules == NULL) {
		rw_edition_drop_zone(&build->edition);
	}
}

static void take_build(rw_zone_watch_t *watch, build_t *build)
{
	if (build->edition.rules == NULL ||
	    !install(watch, &build->edition, watch->terms.source.text, &build->cause)) {
		end_check(watch, &build->cause);
		return;
	}
	if (build->save_failure.text[0] != '\0' && watch->save_failure.text[0] == '\0') {
		rw_log(RW_LOG_WARNING, "rpz %s: cannot save a copy: %s",
		       RW_NAME_TEXT(watch->origin), build->save_failure.text);
	}
	watch->save_failure = build->save_failure;
	watch->stamp = build->stamp;
	end_check(watch, NULL);
}

static void on_built(void *context, bool cancelled)
{
	build_t *build = context;
	if (cancelled) {
		rw_edition_clear(&build->edition);
	} else {
		build->watch->job = NULL;
		take_build(build->watch, build);
	}
	free(build);
}

static build_t plan_build(rw_zone_watch_t *watch, const rw_fetch_result_t *result)
{
	build_t build = {.watch = watch,
			 .keeps_zone = watch->terms.source.scheme == RW_SCHEME_IXFR,
			 .stamp = result->stamp,
			 .edition.zone = result->zone};
	snprintf(build.folder, sizeof(build.folder), "%s", watch->host->setup.state_dir);
	return build;
}

static void on_fetched(const rw_fetch_result_t *result, void *context)
{
	rw_zone_watch_t *watch = context;
	watch->fetch = NULL;
	if (result->outcome != RW_FETCH_NEW) {
		end_check(watch, result->outcome == RW_FETCH_FAILED ? &result->cause : NULL);
		return;
	}
	build_t *build = malloc(sizeof(*build));
	if (build != NULL) {
		*build = plan_build(watch, result);
		watch->job = rw_job_start(watch->timer.loop, run_build, on_built, build);
	}
	if (watch->job == NULL) {
		free(build);
		rw_zonedata_free(result->zone);
		end_check(watch, &(rw_error_t){"cannot start a thread"});
	}
}

static rw_fetch_setup_t plan_fetch(rw_zone_watch_t *watch)
{
	const rw_watch_terms_t *terms = &watch->terms;
	return (rw_fetch_setup_t){
		.loop = watch->timer.loop,
		.lookups = watch->host->setup.lookups,
		.egress = &watch->host->egress,
		.ca_file = terms->ca_file[0] != '\0' ? terms->ca_file : NULL,
		.key = &terms->key,
		.source = &terms->source,
		.origin = watch->origin,
		.limits = RW_POLICY_ZONE_LIMITS,
		.stamp = watch->stamp,
		.has_serial = watch->is_confirmed,
		.serial = watch->edition.soa.serial,
		.base = watch->edition.zone,
		.done = on_fetched,
		.context = watch,
	};
}

static void on_timer(uv_timer_t *timer)
{
	rw_zone_watch_t *watch = timer->data;
	rw_fetch_setup_t setup = plan_fetch(watch);
	watch->fetch = rw_fetch_start(&setup);
	if (watch->fetch == NULL) {
		end_check(watch, &(rw_error_t){"out of memory"});
	}
}

void rw_zone_watch_hurry(rw_zone_watch_t *watch)
{
	watch->is_owed = true;
	watch->is_behind = watch->fetch != NULL || watch->job != NULL;
	if (!watch->is_behind) {
		uv_timer_start(&watch->timer, on_timer, 0, 0);
	}
}

static void restore(rw_zone_watch_t *watch)
{
	rw_edition_t edition = {0};
	rw_error_t error;
	bool is_read =
		rw_edition_restore(&edition, watch->host->setup.state_dir, watch->origin, &error);
	rw_edition_drop_zone(&edition);
	if (!is_read ||
	    (edition.rules != NULL && !install(watch, &edition, "the saved copy", &error))) {
		rw_log(RW_LOG_WARNING, "rpz %s: passing over the saved copy: %s",
		       RW_NAME_TEXT(watch->origin), error.text);
	}
}

/* A file that fails here is reported by the first check, which is still due. */
void rw_zone_watch_preload(rw_zone_watch_t *watch)
{
	if (watch->terms.source.scheme == RW_SCHEME_FILE) {
		rw_fetch_setup_t setup = plan_fetch(watch);
		rw_fetch_result_t result = rw_fetch_file_now(&setup);
		if (result.outcome == RW_FETCH_NEW) {
			build_t build = plan_build(watch, &result);
			run_build(&build);
			take_build(watch, &build);
		}
	}
	if (watch->edition.rules == NULL) {
		restore(watch);
	}
}

static void interrupt(rw_zone_watch_t *watch)
{
	rw_fetch_cancel(watch->fetch);
	rw_job_cancel(watch->job);
	watch->fetch = NULL;
	watch->job = NULL;
}

void rw_zone_watch_configure(rw_zone_watch_t *watch, const rw_rpz_config_t *config,
			     const char *ca_file)
{
	rw_watch_terms_t *terms = &watch->terms;
	const rw_source_t *source = &config->source;
	if (strcmp(terms->source.text, source->text) != 0 ||
	    strcmp(terms->source.location, source->location) != 0) {
		interrupt(watch);
		rw_edition_drop_zone(&watch->edition);
		watch->is_confirmed = false;
		watch->stamp = (rw_fetch_stamp_t){""};
	}
	ca_file = config->ca_file != NULL ? config->ca_file : ca_file;
	terms->source = *source;
	terms->key = config->key;
	snprintf(terms->ca_file, sizeof(terms->ca_file), "%s", ca_file != NULL ? ca_file : "");
	watch->refresh = config->refresh;
	rw_zone_watch_hurry(watch);
}

rw_zone_watch_t *rw_zone_watch_new(rw_watch_host_t *host, const uint8_t *origin)
{
	rw_zone_watch_t *watch = calloc(1, sizeof(*watch));
	if (watch != NULL) {
		watch->host = host;
		rw_name_copy(watch->origin, origin);
		uv_timer_init(host->setup.loop, &watch->timer);
		watch->timer.data = watch;
	}
	return watch;
}

static void on_closed(uv_handle_t *timer)
{
	free(timer->data);
}

void rw_zone_watch_close(rw_zone_watch_t *watch)
{
	interrupt(watch);
	rw_edition_drop_zone(&watch->edition);
	rw_rcu_retire(watch->edition.rules, release_rules);
	uv_close((uv_handle_t *)&watch->timer, on_closed);
}
