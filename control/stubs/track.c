/* The tracked zones and their timetable. All happens on a tick, which ends finished checks and
 * starts due ones, so the number of checks at once bounds their rate as well. */
#include <stdio.h>
#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/log.h"
#include "rootward/random.h"
#include "rootward/rcu.h"
#include "track_store.h"

#define TICK_MS 100
#define CHECKS_AT_ONCE 32
#define FIRST_CHECK_GAP_MS 100 /* on average, between new zones, if their interval has room */
#define STORE_NAME "stub-tracking"

_Static_assert(RW_LOOKUPS_MAX > CHECKS_AT_ONCE * RW_SURVEY_ASKS_AT_ONCE, "others look up too");

/* zones[0, waiting) is a heap by urgency, and the rest are being checked. */
typedef struct roster {
	rw_tracked_t **zones;
	size_t count;
	size_t waiting;
	rw_suffix_map_t *by_name;
} roster_t;

typedef struct refresh {
	struct refresh *next;
	rw_stubs_done_fn *done;
	void *waiter;
} refresh_t;

struct rw_tracker {
	rw_tracker_setup_t setup;
	char *path;
	uv_timer_t timer;
	roster_t roster;
	rw_track_stats_t stats;
	bool is_unsaved;
	refresh_t *refreshes; /* one for each control connection at most */
};

static uint64_t urgency(const rw_tracked_t *tracked)
{
	return tracked->is_awaited ? 0 : tracked->due_us;
}

static void swap(roster_t *roster, size_t a, size_t b)
{
	rw_tracked_t *held = roster->zones[a];
	roster->zones[a] = roster->zones[b];
	roster->zones[b] = held;
}

static bool precedes(const roster_t *roster, size_t a, size_t b)
{
	return urgency(roster->zones[a]) < urgency(roster->zones[b]);
}

static void make_wait(roster_t *roster, size_t index)
{
	size_t at = roster->waiting++;
	swap(roster, at, index);
	for (; at > 0 && precedes(roster, at, (at - 1) / 2); at = (at - 1) / 2) {
		swap(roster, at, (at - 1) / 2);
	}
}

static void take_first(roster_t *roster)
{
	swap(roster, 0, --roster->waiting);
	for (size_t at = 0, child = 1; child < roster->waiting; at = child, child = 2 * at + 1) {
		child += child + 1 < roster->waiting && precedes(roster, child + 1, child);
		if (!precedes(roster, child, at)) {
			return;
		}
		swap(roster, at, child);
	}
}

static void rebuild_heap(roster_t *roster)
{
	roster->waiting = 0;
	for (size_t i = 0; i < roster->count; i++) {
		if (roster->zones[i]->survey == NULL) {
			make_wait(roster, i);
		}
	}
}

static rw_tracked_t *find(const roster_t *roster, const uint8_t *name)
{
	return roster->by_name != NULL ? (rw_tracked_t *)rw_suffix_map_get(roster->by_name, name)
				       : NULL;
}

static void drop_survey(rw_tracked_t *tracked)
{
	rw_survey_free(tracked->survey);
	tracked->survey = NULL;
}

/* A zone keeps its place within the interval, so a pause or a refresh bunches nothing up. */
static void reschedule(rw_tracked_t *tracked, uint64_t now_us)
{
	uint64_t interval_us = (uint64_t)tracked->entry.interval * 1000000;
	if (tracked->due_us <= now_us) {
		tracked->due_us += ((now_us - tracked->due_us) / interval_us + 1) * interval_us;
	}
}

/* Returns whether anything was learned. */
static bool end_finished(rw_tracker_t *tracker, uint64_t now_us)
{
	roster_t *roster = &tracker->roster;
	bool has_news = false;
	for (size_t i = roster->waiting; i < roster->count; i++) {
		rw_tracked_t *tracked = roster->zones[i];
		rw_survey_expire(tracked->survey, now_us);
		if (!tracked->survey->is_done) {
			continue;
		}
		if (rw_tracked_conclude(tracked, &tracker->stats)) {
			rw_tracked_announce(tracked, tracker->setup.stubs);
			has_news = true;
		}
		drop_survey(tracked);
		tracked->is_awaited = false;
		reschedule(tracked, now_us);
		make_wait(roster, i);
	}
	return has_news;
}

static void start_due(rw_tracker_t *tracker, uint64_t now_us)
{
	roster_t *roster = &tracker->roster;
	while (roster->waiting > 0 && roster->count - roster->waiting < CHECKS_AT_ONCE &&
	       urgency(roster->zones[0]) <= now_us) {
		rw_tracked_t *tracked = roster->zones[0];
		rw_zone_t zone = tracked->entry.zone;
		rw_tracked_amend(tracked, &zone);
		tracked->survey = rw_survey_start(&tracker->setup, &zone, tracked->entry.follow,
						  tracked->is_withdrawn);
		if (tracked->survey == NULL) {
			return;
		}
		take_first(roster);
	}
}

static bool is_any_awaited(const roster_t *roster)
{
	bool is_awaited = roster->waiting > 0 && roster->zones[0]->is_awaited;
	for (size_t i = roster->waiting; i < roster->count; i++) {
		is_awaited |= roster->zones[i]->is_awaited;
	}
	return is_awaited;
}

static void write_store(rw_tracker_t *tracker)
{
	rw_error_t error;
	tracker->is_unsaved = !rw_track_store_save(tracker->path, tracker->roster.zones,
						   tracker->roster.count, &error);
	if (tracker->is_unsaved) {
		rw_log(RW_LOG_ERROR, "what stub tracking has learned cannot be saved: %s",
		       error.text);
	}
}

/* The cache can reuse no memory while an online thread waits for the disk. */
static void save(rw_tracker_t *tracker)
{
	rw_rcu_offline();
	write_store(tracker);
	rw_rcu_online();
}

static void end_refreshes(rw_tracker_t *tracker, const rw_error_t *failure)
{
	refresh_t *next = tracker->refreshes;
	tracker->refreshes = NULL;
	while (next != NULL) {
		const refresh_t refresh = *next;
		free(next);
		next = refresh.next;
		refresh.done(refresh.waiter, failure);
	}
}

static void on_tick(uv_timer_t *timer)
{
	rw_tracker_t *tracker = timer->data;
	if (end_finished(tracker, rw_clock_us())) {
		save(tracker);
	}
	if (!is_any_awaited(&tracker->roster)) {
		end_refreshes(tracker, NULL);
	}
	start_due(tracker, rw_clock_us());
	if (tracker->roster.count == 0) {
		uv_timer_stop(timer);
	}
}

static void keep_ticking(rw_tracker_t *tracker)
{
	if (!uv_is_active((uv_handle_t *)&tracker->timer)) {
		uv_timer_start(&tracker->timer, on_tick, 0, TICK_MS);
	}
}

/* The zones stay due, so their checks start again. */
static void cancel_checks(roster_t *roster)
{
	for (size_t i = roster->waiting; i < roster->count; i++) {
		drop_survey(roster->zones[i]);
	}
	rebuild_heap(roster);
}

static void refresh_all(void *context, rw_stubs_done_fn *done, void *waiter)
{
	rw_tracker_t *tracker = context;
	refresh_t *refresh = malloc(sizeof(*refresh));
	if (refresh == NULL) {
		done(waiter, &(rw_error_t){"out of memory"});
		return;
	}
	*refresh = (refresh_t){tracker->refreshes, done, waiter};
	tracker->refreshes = refresh;
	for (size_t i = 0; i < tracker->roster.count; i++) {
		tracker->roster.zones[i]->is_awaited = true;
	}
	cancel_checks(&tracker->roster); /* what they have heard so far is older than the request */
	keep_ticking(tracker);
}

static void describe(void *context, const rw_stub_t *stub, json_t *row)
{
	const rw_tracker_t *tracker = context;
	const rw_tracked_t *tracked = find(&tracker->roster, stub->zone->name);
	if (tracked != NULL) {
		rw_tracked_describe(tracked, row);
	}
}

rw_tracker_t *rw_tracker_new(const rw_tracker_setup_t *setup, rw_error_t *error)
{
	rw_tracker_t *tracker = calloc(1, sizeof(*tracker));
	if (tracker == NULL || asprintf(&tracker->path, "%s/" STORE_NAME, setup->state_dir) < 0) {
		free(tracker);
		rw_fail(error, "out of memory");
		return NULL;
	}
	tracker->setup = *setup;
	uv_timer_init(setup->loop, &tracker->timer);
	tracker->timer.data = tracker;
	const rw_stub_keeper_t keeper = {
		.context = tracker, .refresh = refresh_all, .describe = describe};
	rw_stubs_set_keeper(setup->stubs, RW_KEEPER_TRACKING, &keeper);
	return tracker;
}

/* Spares the zones that another roster shares. Returns whether anything learned went. */
static bool free_roster(roster_t *roster)
{
	bool forgot = false;
	for (size_t i = 0; i < roster->count; i++) {
		rw_tracked_t *tracked = roster->zones[i];
		if (tracked->is_kept) {
			tracked->is_kept = false;
			continue;
		}
		forgot |= tracked->adopted_count > 0 || tracked->is_withdrawn;
		rw_tracked_free(tracked);
	}
	free((void *)roster->zones);
	rw_suffix_map_free(roster->by_name);
	return forgot;
}

static void on_closed(uv_handle_t *timer)
{
	free(timer->data);
}

void rw_tracker_close(rw_tracker_t *tracker)
{
	if (tracker == NULL) {
		return;
	}
	rw_stubs_set_keeper(tracker->setup.stubs, RW_KEEPER_TRACKING, NULL);
	end_refreshes(tracker, &(rw_error_t){"the server is stopping"});
	if (tracker->is_unsaved) {
		write_store(tracker);
	}
	free_roster(&tracker->roster);
	free(tracker->path);
	uv_close((uv_handle_t *)&tracker->timer, on_closed);
}

/* Returns whether anything learned went. */
static bool set_egress(rw_tracker_t *tracker, const rw_egress_t *egress)
{
	const rw_egress_t *old = &tracker->setup.egress;
	if (old->ipv4 != egress->ipv4 || old->ipv6 != egress->ipv6 ||
	    old->allow_loopback != egress->allow_loopback) {
		cancel_checks(&tracker->roster);
	}
	tracker->setup.egress = *egress;
	bool forgot = false;
	for (size_t i = 0; i < tracker->roster.count; i++) {
		forgot |= rw_tracked_obey(tracker->roster.zones[i], egress);
	}
	return forgot;
}

static bool enrol(roster_t *roster, const roster_t *old, const rw_track_entry_t *entry,
		  size_t total)
{
	rw_tracked_t *tracked = find(old, entry->zone.name);
	if (tracked != NULL && tracked->fingerprint == rw_track_fingerprint(entry)) {
		tracked->is_kept = true;
	} else {
		tracked = rw_tracked_new(entry);
		if (tracked == NULL) {
			return false;
		}
		uint64_t spread_ms =
			RW_MIN(total * FIRST_CHECK_GAP_MS, (uint64_t)entry->interval * 1000);
		tracked->due_us =
			rw_clock_us() + (uint64_t)rw_random_below((uint32_t)spread_ms) * 1000;
	}
	roster->zones[roster->count++] = tracked;
	return rw_suffix_map_add(roster->by_name, tracked->entry.zone.name, tracked);
}

/* Returns whether the file should be written anew. */
static bool recall(rw_tracker_t *tracker)
{
	rw_error_t error;
	bool is_outdated = false;
	if (!rw_track_store_load(tracker->path, tracker->roster.by_name, &is_outdated, &error)) {
		rw_log(RW_LOG_WARNING, "%s is unusable: %s; stub zones start as configured",
		       tracker->path, error.text);
		is_outdated = true;
	}
	return is_outdated;
}

static bool fill_roster(roster_t *roster, const rw_tracker_t *tracker, const rw_config_t *config)
{
	size_t total = 0;
	for (size_t i = 0; i < config->stub_zones.count; i++) {
		total += config->stub_zones.items[i].track != RW_TRACK_NONE;
	}
	roster->zones = (rw_tracked_t **)calloc(total + 1, sizeof(rw_tracked_t *));
	roster->by_name = rw_suffix_map_new(total);
	bool sound = roster->zones != NULL && roster->by_name != NULL;
	for (size_t i = 0; sound && i < config->stub_zones.count; i++) {
		const rw_stub_config_t *item = &config->stub_zones.items[i];
		rw_stub_t stub;
		if (item->track != RW_TRACK_NONE &&
		    rw_stubs_find(tracker->setup.stubs, item->zone, &stub)) {
			const rw_track_entry_t entry = {*stub.configured, item->interval,
							item->track == RW_TRACK_FOLLOW};
			sound = enrol(roster, &tracker->roster, &entry, total);
		}
	}
	return sound;
}

bool rw_tracker_configure(rw_tracker_t *tracker, const rw_config_t *config,
			  const rw_egress_t *egress, rw_error_t *error)
{
	roster_t roster = {0};
	if (!fill_roster(&roster, tracker, config)) {
		free_roster(&roster);
		return rw_fail(error, "out of memory for the tracked stub zones");
	}
	bool is_first = tracker->roster.by_name == NULL;
	bool is_outdated = free_roster(&tracker->roster);
	tracker->roster = roster;
	rebuild_heap(&tracker->roster);
	is_outdated |= is_first && recall(tracker);
	is_outdated |= set_egress(tracker, egress);
	if (is_outdated) {
		save(tracker);
	}
	for (size_t i = 0; i < roster.count; i++) {
		rw_tracked_announce(roster.zones[i], tracker->setup.stubs);
	}
	keep_ticking(tracker);
	return true;
}

const rw_track_stats_t *rw_tracker_stats(const rw_tracker_t *tracker)
{
	return &tracker->stats;
}

rw_track_census_t rw_tracker_census(const rw_tracker_t *tracker)
{
	rw_track_census_t census = {.zones = tracker->roster.count};
	for (size_t i = 0; i < tracker->roster.count; i++) {
		const rw_tracked_t *tracked = tracker->roster.zones[i];
		census.drifting += tracked->status.drift;
		census.alarming += tracked->status.alarm;
		census.withdrawn += tracked->is_withdrawn;
	}
	return census;
}
