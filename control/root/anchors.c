/* Drives the trust points: when their keys are fetched, and who learns of a change. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "trust_refresh.h"
#include "trust_store.h"

#define STATE_FILE "trust-anchors"
#define FIRST_TICK_MS 2000 /* priming goes first */
/* Due times are wall times, which can jump, so they are polled. */
#define TICK_MS 250
#define LOOKUPS_MAX 16	  /* leaves most of RW_LOOKUPS_MAX to others */
#define CLOCK_STEP_S 60	  /* a larger step of the wall clock may have mended or broken it */
#define REPAIR_EVERY_S 60 /* after a failure to save or to publish */

struct rw_anchors {
	rw_anchors_setup_t setup;
	const rw_config_t *config;
	uv_timer_t timer;
	rw_verifier_t *verifier;
	rw_trust_point_t *points;
	rw_trust_t *current;   /* without the negative anchors */
	rw_trust_t *published; /* a twin of the resolver's table, or NULL */
	rw_anchors_watch_t *watches;
	int64_t clock_offset; /* wall less monotonic seconds */
	uint32_t repair_at;   /* or 0 */
	rw_error_t save_failure;
	char path[PATH_MAX];
};

/* What one set of trust points and one config come to. */
typedef struct tables {
	rw_trust_t *current;
	rw_trust_t *published;
	rw_trust_t *for_resolver;
} tables_t;

static void free_tables(tables_t *tables)
{
	rw_trust_free(tables->current);
	rw_trust_free(tables->published);
	rw_trust_free(tables->for_resolver);
}

static bool make_tables(tables_t *tables, const rw_trust_point_t *points, const rw_config_t *config)
{
	rw_arena_t arena = rw_arena_make(SIZE_MAX / 2);
	rw_records_t all = {0};
	for (const rw_trust_point_t *point = points; point != NULL; point = point->next) {
		rw_record_t room[RW_TRACKED_KEYS_MAX];
		rw_records_t trusted = rw_trust_point_trusted(point, room);
		RW_EACH_RECORD (record, &trusted) {
			rw_records_push(&all, &arena, record);
		}
	}
	*tables = (tables_t){.current = rw_trust_new(&all, NULL, 0)};
	bool made = !arena.exhausted && tables->current != NULL;
	if (config->dnssec.validate) {
		const uint8_t *const *negative = config->dnssec.negative_anchors.items;
		size_t count = config->dnssec.negative_anchors.count;
		tables->published = rw_trust_new(&all, negative, count);
		tables->for_resolver = rw_trust_new(&all, negative, count);
		made = made && tables->published != NULL && tables->for_resolver != NULL;
	}
	rw_arena_clear(&arena);
	if (!made) {
		free_tables(tables);
	}
	return made;
}

/* Either table may be NULL. */
typedef struct change {
	const rw_trust_t *before;
	const rw_trust_t *after;
} change_t;

static bool is_governed_otherwise(const change_t *change, const uint8_t *name)
{
	const rw_anchor_t *a = change->before != NULL ? rw_trust_match(change->before, name) : NULL;
	const rw_anchor_t *b = change->after != NULL ? rw_trust_match(change->after, name) : NULL;
	if (a == NULL || b == NULL) {
		return a != b;
	}
	if (a->is_negative || b->is_negative) {
		return a->is_negative != b->is_negative;
	}
	RW_EACH_RECORD (record, &a->records) {
		if (!rw_records_have(&b->records, record)) {
			return true;
		}
	}
	return a->records.count != b->records.count;
}

/* A name's DS is governed from its parent. */
static bool is_affected(void *context, const uint8_t *name)
{
	return is_governed_otherwise(context, name) ||
	       is_governed_otherwise(context, rw_name_parent(name));
}

static bool touches_config(const change_t *change, const rw_config_t *config)
{
	for (size_t i = 0; i < config->dnssec.anchors.count; i++) {
		if (is_governed_otherwise(change, config->dnssec.anchors.items[i].owner)) {
			return true;
		}
	}
	for (size_t i = 0; i < config->dnssec.negative_anchors.count; i++) {
		if (is_governed_otherwise(change, config->dnssec.negative_anchors.items[i])) {
			return true;
		}
	}
	return false;
}

/* Takes the tables and the config. A key that is merely added or first seen leaves the cache right,
 * so forgetting is the caller's choice. */
static void publish(rw_anchors_t *anchors, const tables_t *tables, const rw_config_t *config,
		    bool forget)
{
	tables_t old = {.current = anchors->current, .published = anchors->published};
	const rw_config_t *old_config = anchors->config != NULL ? anchors->config : config;
	anchors->config = config;
	anchors->current = tables->current;
	anchors->published = tables->published;

	change_t change = {old.published, anchors->published};
	bool spoils_cache =
		forget && (touches_config(&change, old_config) || touches_config(&change, config));
	if (spoils_cache) {
		rw_resolver_set_fingerprint(anchors->setup.resolver, RW_NO_FINGERPRINT);
	}
	rw_resolver_set_trust(anchors->setup.resolver, tables->for_resolver);
	if (spoils_cache) {
		size_t count = rw_resolver_forget(anchors->setup.resolver, is_affected, &change);
		rw_log(RW_LOG_INFO, "the trust anchors have changed; %zu cache entries are dropped",
		       count);
	}
	change = (change_t){old.current, anchors->current};
	bool is_news = touches_config(&change, old_config) || touches_config(&change, config);
	free_tables(&old);
	for (rw_anchors_watch_t *watch = anchors->watches; is_news && watch != NULL;) {
		rw_anchors_watch_t *next = watch->next;
		watch->changed(watch->context);
		watch = next;
	}
}

static void plan_repair(rw_anchors_t *anchors)
{
	anchors->repair_at = rw_clock_seconds(rw_clock_us()) + REPAIR_EVERY_S;
}

static void save(rw_anchors_t *anchors)
{
	rw_error_t error = {""};
	rw_rcu_offline();
	bool saved = rw_trust_store_save(anchors->points, anchors->path, &error);
	rw_rcu_online();
	if (!saved) {
		plan_repair(anchors);
	}
	if (!saved && anchors->save_failure.text[0] == '\0') {
		rw_log(RW_LOG_ERROR,
		       "cannot save the trust anchors, so a restart forgets key rollovers: %s",
		       error.text);
	}
	anchors->save_failure = error;
}

static void commit(rw_anchors_t *anchors, bool forget)
{
	anchors->repair_at = 0;
	tables_t tables;
	if (make_tables(&tables, anchors->points, anchors->config)) {
		publish(anchors, &tables, anchors->config, forget);
	} else {
		rw_log(RW_LOG_ERROR, "out of memory for the changed trust anchors");
		plan_repair(anchors);
	}
	save(anchors);
}

static void on_keys(const rw_lookup_result_t *result, void *context)
{
	rw_anchors_t *anchors = context;
	rw_trust_point_t *point = rw_trust_points_find(anchors->points, result->qname);
	point->lookup = NULL;
	rw_observation_t seen = rw_refresh_take(point, result, anchors->verifier, rw_clock_wall());
	if (seen.changed) {
		commit(anchors, seen.revoked);
	}
}

static void start_due_lookups(rw_anchors_t *anchors, int64_t wall)
{
	size_t running = 0;
	for (const rw_trust_point_t *point = anchors->points; point != NULL; point = point->next) {
		running += point->lookup != NULL;
	}
	for (rw_trust_point_t *point = anchors->points; point != NULL && running < LOOKUPS_MAX;
	     point = point->next) {
		if (point->lookup != NULL || rw_refresh_due_in(point, wall) > 0 ||
		    !rw_refresh_is_possible(point)) {
			continue;
		}
		rw_lookup_setup_t setup = {.qname = point->zone,
					   .qtype = RW_TYPE_DNSKEY,
					   .refresh = true,
					   .done = on_keys,
					   .context = anchors};
		point->lookup = rw_lookup_start(anchors->setup.lookups, &setup);
		running++;
	}
}

static void on_tick(uv_timer_t *timer)
{
	rw_anchors_t *anchors = timer->data;
	uint32_t now = rw_clock_seconds(rw_clock_us());
	int64_t wall = rw_clock_wall();
	if (llabs(wall - now - anchors->clock_offset) > CLOCK_STEP_S) {
		for (rw_trust_point_t *point = anchors->points; point != NULL;
		     point = point->next) {
			point->refresh.wait_s = 0;
		}
	}
	anchors->clock_offset = wall - now;
	if (anchors->repair_at != 0 && now >= anchors->repair_at) {
		commit(anchors, true);
	}
	if (anchors->config->dnssec.validate || anchors->watches != NULL) {
		start_due_lookups(anchors, wall);
	}
}

static void release_points(rw_trust_point_t *points)
{
	for (rw_trust_point_t *point = points; point != NULL; point = point->next) {
		rw_lookup_cancel(point->lookup);
	}
	rw_trust_points_free(points);
}

/* One for each configured zone, in `points` even after a failure. */
static bool make_points(rw_trust_point_t **points, rw_trust_point_t *earlier_points,
			const rw_config_t *config)
{
	const rw_records_t records = {.items = (rw_record_t *)config->dnssec.anchors.items,
				      .count = config->dnssec.anchors.count};
	rw_trust_point_t **end = points;
	RW_EACH_RECORD (record, &records) {
		if (rw_trust_points_find(*points, record->owner) != NULL) {
			continue;
		}
		uint64_t source = config->dnssec.anchors_given
					  ? rw_trust_store_source(&records, record->owner)
					  : RW_SOURCE_BUILT_IN;
		const rw_trust_point_t *earlier =
			rw_trust_points_find(earlier_points, record->owner);
		*end = rw_trust_point_new(record->owner, source);
		if (*end == NULL || !rw_trust_point_seed(*end, &records, earlier)) {
			return false;
		}
		if (earlier != NULL && earlier->source == source) {
			(*end)->refresh = earlier->refresh;
		}
		end = &(*end)->next;
	}
	return true;
}

/* Whether a zone has gone or starts afresh, so that what is saved of it must not come back. */
static bool is_outdated(const rw_trust_point_t *earlier, rw_trust_point_t *points)
{
	for (; earlier != NULL; earlier = earlier->next) {
		const rw_trust_point_t *point = rw_trust_points_find(points, earlier->zone);
		if (point == NULL || point->source != earlier->source) {
			return true;
		}
	}
	return false;
}

bool rw_anchors_configure(rw_anchors_t *anchors, const rw_config_t *config, rw_error_t *error)
{
	rw_trust_point_t *points = NULL;
	tables_t tables;
	if (!make_points(&points, anchors->points, config) ||
	    !make_tables(&tables, points, config)) {
		rw_trust_points_free(points);
		return rw_fail(error, "no room for the trust anchors");
	}
	bool must_save = is_outdated(anchors->points, points);
	release_points(anchors->points);
	anchors->points = points;
	for (rw_trust_point_t *point = points; point != NULL; point = point->next) {
		if (!rw_refresh_is_possible(point)) {
			rw_refresh_report_impossible(point);
		}
	}
	publish(anchors, &tables, config, anchors->config != NULL);
	if (must_save) {
		save(anchors);
	}
	return true;
}

static void free_anchors(uv_handle_t *timer)
{
	free(timer->data);
}

void rw_anchors_close(rw_anchors_t *anchors)
{
	release_points(anchors->points);
	rw_trust_free(anchors->current);
	rw_trust_free(anchors->published);
	rw_verifier_free(anchors->verifier);
	uv_close((uv_handle_t *)&anchors->timer, free_anchors);
}

static bool open_anchors(rw_anchors_t *anchors, const rw_config_t *config, rw_error_t *error)
{
	anchors->verifier = rw_verifier_new();
	if (anchors->verifier == NULL) {
		return rw_fail(error, "out of memory");
	}
	if (snprintf(anchors->path, PATH_MAX, "%s/" STATE_FILE, anchors->setup.state_dir) >=
	    PATH_MAX) {
		return rw_fail(error, "the path of state-dir is too long");
	}
	anchors->points = rw_trust_store_load(anchors->path);
	return rw_anchors_configure(anchors, config, error);
}

rw_anchors_t *rw_anchors_new(const rw_anchors_setup_t *setup, const rw_config_t *config,
			     rw_error_t *error)
{
	rw_anchors_t *anchors = calloc(1, sizeof(*anchors));
	if (anchors == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	anchors->setup = *setup;
	uv_timer_init(setup->loop, &anchors->timer);
	anchors->timer.data = anchors;
	if (!open_anchors(anchors, config, error)) {
		rw_anchors_close(anchors);
		return NULL;
	}
	uv_timer_start(&anchors->timer, on_tick, FIRST_TICK_MS, TICK_MS);
	return anchors;
}

const rw_records_t *rw_anchors_find(const rw_anchors_t *anchors, const uint8_t *zone)
{
	const rw_anchor_t *anchor = rw_trust_match(anchors->current, zone);
	return anchor != NULL && rw_name_equal(anchor->zone, zone) ? &anchor->records : NULL;
}

void rw_anchors_watch(rw_anchors_t *anchors, rw_anchors_watch_t *watch)
{
	watch->next = anchors->watches;
	anchors->watches = watch;
}

void rw_anchors_unwatch(rw_anchors_t *anchors, rw_anchors_watch_t *watch)
{
	for (rw_anchors_watch_t **link = &anchors->watches; *link != NULL; link = &(*link)->next) {
		if (*link == watch) {
			*link = watch->next;
			return;
		}
	}
}

void rw_anchors_each_status(const rw_anchors_t *anchors, rw_anchor_status_fn *visit, void *context)
{
	int64_t wall = rw_clock_wall();
	for (const rw_trust_point_t *point = anchors->points; point != NULL; point = point->next) {
		rw_anchor_status_t status;
		rw_refresh_read_status(point, wall, &status);
		visit(&status, context);
	}
}

const char *rw_anchors_save_failure(const rw_anchors_t *anchors)
{
	return anchors->save_failure.text;
}
